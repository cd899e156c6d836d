//! What a search for rows is asked for, and the rows that it gives.

use std::borrow::Cow;
use std::ops::Range;

use crate::Strand;
use crate::input::Encoding;
use crate::needle::nucleotide::reverse_complement;
use crate::pipeline::found::Found;

/// A preview has this many bytes on each side of the match. They hold a line of over 100 characters
/// in any encoding.
const PREVIEW_CONTEXT: usize = 512;

/// Asks for a [`Row`] for each match.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rows {
    /// How much of the text around each match is wanted.
    pub excerpt: Option<ExcerptLen>,
    /// Whether an excerpt continues across the origin of a circular record. Each record is then
    /// held until its end.
    pub wraps_excerpt: bool,
    /// Whether [`Row::line_number`] is wanted.
    pub has_line_numbers: bool,
    /// Whether [`Row::line`] and [`Row::column`] are wanted. A line may then be at most 64 MiB
    /// long, and a match with mismatches or edits must lie within one line.
    pub has_lines: bool,
    /// Whether [`Row::column`] is wanted, on the same terms.
    pub has_columns: bool,
    /// Whether [`Row::bases`] is wanted.
    pub has_bases: bool,
    /// Whether [`Row::cigar`] is wanted.
    pub has_cigars: bool,
    /// Whether [`Row::id`] and [`Row::residues`] are wanted even if sequences are not asked for.
    pub has_record_positions: bool,
}

impl Rows {
    /// Whether a row has more than its match, even in a text that has no records.
    pub(super) fn has_details(&self) -> bool {
        let Self {
            excerpt, has_line_numbers, has_lines, has_columns, has_bases, has_cigars, ..
        } = *self;
        excerpt.is_some() || has_line_numbers || has_lines || has_columns || has_bases || has_cigars
    }
}

/// How much text an excerpt has around its match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExcerptLen {
    /// Up to 512 bytes of the match, and as many on each side, for a person to glance at. In a live
    /// input a row does not wait for the bytes after its match.
    Preview,
    /// This many bytes on each side, up to [`ExcerptLen::MAX`].
    Bytes(usize),
}

impl ExcerptLen {
    /// The most bytes on each side. There is a limit because several copies of an excerpt are held
    /// in memory.
    pub const MAX: usize = 16 << 20;

    /// The most bytes that the excerpt has on each side.
    pub(crate) fn len(self) -> usize {
        if let Self::Bytes(len) = self { len } else { PREVIEW_CONTEXT }
    }
}

/// A match, with whatever else [`Rows`] asked to know about it. A field that was not asked for is
/// `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The match itself.
    pub found: Found,
    /// The first word of the header of the match's record. It is empty if the match is in no
    /// record's residues.
    pub id: Cow<'a, [u8]>,
    /// Where in its record the match is, if it lies among the residues of FASTA or FASTQ. A search
    /// of sequences has that in `found`, and leaves this out.
    pub residues: Option<Range<u64>>,
    /// The encoding in which the pattern was found.
    pub encoding: Encoding,
    /// How many of the match's residues lie past the origin of a circular record. It is 0 for any
    /// other match.
    pub past_origin: u64,
    /// The match with the bytes around it.
    pub excerpt: Option<Excerpt<'a>>,
    /// The number of the line that the match starts on, from 1.
    pub line_number: Option<u64>,
    /// The line that the match starts on, without its newline. UTF-16 is converted to UTF-8.
    pub line: Option<Cow<'a, [u8]>>,
    /// The offset of the match in its line.
    pub column: Option<u64>,
    /// The bases that matched, read on the pattern's strand. They are in upper case, except that
    /// changed and inserted bases are in lower case. Each missing base is a `-`.
    pub bases: Option<Cow<'a, [u8]>>,
    /// The alignment of the pattern with the match, as [`Searcher::cigar`](crate::Searcher::cigar)
    /// gives it.
    pub cigar: Option<Cow<'a, [u8]>>,
}

/// A match with the bytes around it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Excerpt<'a> {
    /// The bytes as the file has them, or the residues in a search of sequences.
    pub bytes: Cow<'a, [u8]>,
    /// Where the match is in `bytes`. In a preview a long match is cut.
    pub matched: Range<usize>,
    /// The offset of `bytes`. If they begin before the origin of a circular record, it is near the
    /// record's end.
    pub start: u64,
    /// Whether `bytes` are stored bytes, and the match is of the residues among them. Its
    /// whitespace and comment lines are then no part of what matched.
    pub is_of_residues: bool,
}

impl Excerpt<'_> {
    /// The bytes as they read on `strand`.
    pub fn on_strand(&self, strand: Strand) -> Cow<'_, [u8]> {
        match strand {
            Strand::Forward => Cow::Borrowed(&self.bytes),
            Strand::Reverse => reverse_complement(&self.bytes).into(),
        }
    }
}

impl<'a> Row<'a> {
    /// Copies whatever the row borrows.
    pub fn into_owned(self) -> Row<'static> {
        let owned = |bytes: Cow<[u8]>| Cow::Owned(bytes.into_owned());
        Row {
            id: owned(self.id),
            excerpt: self.excerpt.map(|excerpt| Excerpt { bytes: owned(excerpt.bytes), ..excerpt }),
            bases: self.bases.map(owned),
            cigar: self.cigar.map(owned),
            line: self.line.map(owned),
            ..self
        }
    }

    /// How many bytes the row refers to.
    pub(crate) fn size(&self) -> usize {
        let texts = [&self.bases, &self.cigar, &self.line].into_iter().flatten();
        let excerpt = self.excerpt.iter().map(|excerpt| &excerpt.bytes);
        self.id.len() + texts.chain(excerpt).map(|bytes| bytes.len()).sum::<usize>()
    }

    /// A row that has nothing but its match.
    #[inline]
    pub(super) fn bare(found: Found, id: &'a [u8], encoding: Encoding) -> Self {
        Self {
            found,
            id: id.into(),
            residues: None,
            encoding,
            past_origin: 0,
            excerpt: None,
            line_number: None,
            line: None,
            column: None,
            bases: None,
            cigar: None,
        }
    }
}
