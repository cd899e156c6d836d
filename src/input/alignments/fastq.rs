//! Writes the reads of alignment records as FASTQ.

/// The base that each 4-bit code stands for.
pub const BASES: [u8; 16] = *b"=ACMGRSVTWYHKDBN";
/// The complement of each code's base. `=` has none, and samtools prints `!` for it.
const COMPLEMENTS: [u8; 16] = *b"!TGKCYSBAWRDMHVN";
/// FASTQ and SAM write a quality as the letter whose code is this much greater.
pub const QUALITY_OFFSET: u8 = 33;
/// The letter that samtools prints for each base of a record with no qualities.
const MISSING_QUALITY: u8 = b'B';

/// The bits of a record's flags.
const PAIRED: u16 = 0x1;
const REVERSE: u16 = 0x10;
const FIRST_MATE: u16 = 0x40;
const SECOND_MATE: u16 = 0x80;
const SECONDARY: u16 = 0x100;
const SUPPLEMENTARY: u16 = 0x800;

/// The two bases that each byte packs, and their reverse complement.
const BASE_PAIRS: [[u8; 2]; 256] = pairs(BASES, [4, 0]);
const REVERSED_PAIRS: [[u8; 2]; 256] = pairs(COMPLEMENTS, [0, 4]);

/// Returns for each byte the `letters` of the codes that lie at these bit positions in it.
const fn pairs(letters: [u8; 16], shifts: [usize; 2]) -> [[u8; 2]; 256] {
    let (mut table, mut byte) = ([[0; 2]; 256], 0);
    while byte < table.len() {
        table[byte] = [letters[byte >> shifts[0] & 15], letters[byte >> shifts[1] & 15]];
        byte += 1;
    }
    table
}

/// The fields of a SAM or BAM record that make up its read, in BAM's encoding.
pub struct Alignment<'a> {
    pub name: &'a [u8],
    pub flags: u16,
    /// Each byte holds two codes, with the first in its high bits.
    pub packed_bases: &'a [u8],
    pub base_count: usize,
    /// There is a Phred score for each base, or there are none.
    pub qualities: &'a [u8],
}

impl Alignment<'_> {
    /// Returns the read's place among those of its template, and the suffix of its name.
    fn rank_and_suffix(&self) -> (usize, &'static [u8]) {
        let (rank, suffix): (_, &[u8]) = match self.flags & (FIRST_MATE | SECOND_MATE) {
            FIRST_MATE => (0, b"/1"),
            SECOND_MATE => (1, b"/2"),
            _ => (2, b""),
        };
        (rank, if self.flags & PAIRED != 0 { suffix } else { b"" })
    }

    /// Fills `out` with the bases as they were sequenced.
    fn write_bases(&self, out: &mut [u8]) {
        let (whole, odd) = self.packed_bases.split_at(self.base_count / 2);
        if self.flags & REVERSE == 0 {
            let (pairs, last) = out.as_chunks_mut();
            for (pair, &byte) in pairs.iter_mut().zip(whole) {
                *pair = BASE_PAIRS[usize::from(byte)];
            }
            if let ([last], [byte]) = (last, odd) {
                *last = BASES[usize::from(byte >> 4)];
            }
        } else {
            let (first, pairs) = out.as_rchunks_mut();
            for (pair, &byte) in pairs.iter_mut().zip(whole.iter().rev()) {
                *pair = REVERSED_PAIRS[usize::from(byte)];
            }
            if let ([first], [byte]) = (first, odd) {
                *first = COMPLEMENTS[usize::from(byte >> 4)];
            }
        }
    }

    /// Fills `out` with the qualities, in the order in which the bases were sequenced.
    fn write_qualities(&self, out: &mut [u8]) {
        if self.qualities.is_empty() {
            return out.fill(MISSING_QUALITY);
        }
        // The sum saturates so that no score, however invalid, becomes a line break.
        for (letter, score) in out.iter_mut().zip(self.qualities) {
            *letter = score.saturating_add(QUALITY_OFFSET);
        }
        if self.flags & REVERSE != 0 {
            out.reverse();
        }
    }
}

/// A read of the current template that has been written.
#[derive(Clone, Copy, Default)]
struct WrittenRead {
    /// The length of its four lines. It is 0 if the template has no such read.
    len: usize,
    base_count: usize,
    has_qualities: bool,
}

/// What lies between a read's bases and its qualities.
const SEPARATOR: &[u8] = b"\n+\n";

impl WrittenRead {
    /// Returns the bases and the qualities in `text`, which starts with this read.
    fn fields(self, text: &mut [u8]) -> (&mut [u8], &mut [u8]) {
        let qualities_start = self.len - 1 - self.base_count;
        let (before, qualities) = text[..self.len - 1].split_at_mut(qualities_start);
        let bases_end = qualities_start - SEPARATOR.len();
        (&mut before[bases_end - self.base_count..bases_end], qualities)
    }
}

/// Collects FASTQ text. A template is a run of records that have the same name. Its reads are held
/// back until it ends, because they are put in the order of first mate, second mate and other read.
#[derive(Default)]
pub struct FastqWriter {
    /// `text[taken..template_start]` is ready, and `text[template_start..end]` is the template.
    text: Vec<u8>,
    taken: usize,
    template_start: usize,
    end: usize,
    /// The length of the template's name, which follows its first `@`.
    name_len: usize,
    /// The template's reads, by rank.
    reads: [WrittenRead; 3],
}

impl FastqWriter {
    /// The text that is final and has not been taken.
    pub fn ready(&self) -> &[u8] {
        &self.text[self.taken..self.template_start]
    }

    /// Moves ready text to `out`, and returns its length.
    pub fn take(&mut self, out: &mut [u8]) -> usize {
        let len = self.ready().len().min(out.len());
        out[..len].copy_from_slice(&self.ready()[..len]);
        self.taken += len;
        // Moving the rest to the front costs no more than taking the text before it did.
        if self.taken >= self.end - self.taken {
            self.text.copy_within(self.taken..self.end, 0);
            self.template_start -= self.taken;
            self.end -= std::mem::take(&mut self.taken);
        }
        len
    }

    /// Makes the reads that were held back ready.
    pub fn end_template(&mut self) {
        self.template_start = self.end;
        self.reads = Default::default();
    }

    /// Adds the read of a primary record that has bases. The error says why the record is invalid.
    pub fn add(&mut self, alignment: &Alignment) -> Result<(), &'static str> {
        let name = alignment.name;
        if alignment.flags & (SECONDARY | SUPPLEMENTARY) != 0 || alignment.base_count == 0 {
            return Ok(());
        }
        if memchr::memchr2(b'\n', b'\r', name).is_some() {
            return Err("the name of a read holds a line break");
        }
        if self.text[self.template_start..self.end].get(1..=self.name_len) != Some(name) {
            self.end_template();
            self.name_len = name.len();
        }
        let (rank, suffix) = alignment.rank_and_suffix();
        let read = self.write_after_end(alignment, suffix);
        let mut place =
            self.template_start + self.reads[..rank].iter().map(|read| read.len).sum::<usize>();
        if self.reads[rank].len > 0 {
            if self.merge_copy(rank, place, read) {
                return Ok(());
            }
            // Samtools drops a different read that has the same name, which would hide its matches.
            self.end_template();
            place = self.end;
        }
        if place < self.end {
            self.text[place..self.end + read.len].rotate_right(read.len);
        }
        self.end += read.len;
        self.reads[rank] = read;
        Ok(())
    }

    /// Writes a read's four lines after the end of the text, without making them part of it.
    fn write_after_end(&mut self, alignment: &Alignment, suffix: &[u8]) -> WrittenRead {
        let Alignment { name, base_count, qualities, .. } = *alignment;
        let header_len = name.len() + suffix.len() + 2;
        let len = header_len + 2 * base_count + SEPARATOR.len() + 1;
        if self.text.len() < self.end + len {
            self.text.resize(self.end + len, 0);
        }
        let (header, rest) = self.text[self.end..][..len].split_at_mut(header_len);
        header[0] = b'@';
        header[1..=name.len()].copy_from_slice(name);
        if let [slash, digit] = *suffix {
            header[header_len - 3..][..2].copy_from_slice(&[slash, digit]);
        }
        header[header_len - 1] = b'\n';
        let (bases, rest) = rest.split_at_mut(base_count);
        alignment.write_bases(bases);
        let (separator, rest) = rest.split_at_mut(SEPARATOR.len());
        separator.copy_from_slice(SEPARATOR);
        alignment.write_qualities(&mut rest[..base_count]);
        rest[base_count] = b'\n';
        WrittenRead { len, base_count, has_qualities: !qualities.is_empty() }
    }

    /// Returns whether the `new` read, which lies after the end, has the same bases as the read of
    /// this `rank` at `place`. If so, that read gets any qualities that it lacks from the copy.
    #[cold]
    fn merge_copy(&mut self, rank: usize, place: usize, new: WrittenRead) -> bool {
        let old = &mut self.reads[rank];
        let (text, after_end) = self.text.split_at_mut(self.end);
        let (old_bases, old_qualities) = old.fields(&mut text[place..]);
        let (new_bases, new_qualities) = new.fields(after_end);
        let is_copy = old_bases == new_bases;
        if is_copy && !old.has_qualities {
            old_qualities.copy_from_slice(new_qualities);
            old.has_qualities = new.has_qualities;
        }
        is_copy
    }
}
