//! What counts as a match, and the bytes that patterns are sought as.

use std::ops::Range;

use crate::needle::nucleotide::bases_of;
use crate::pattern::{Error, Patterns, residues};
use crate::pipeline::mode::Sequences;
use crate::pipeline::{Criteria, Forms, Words};
use crate::{Builder, Encoding};

/// What counts as a match.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// Case, mismatches, strands and the like. Under [`iupac`](Builder::iupac) an `I`, for inosine, is an `N`.
    pub matching: Builder,
    /// If set, no word character may touch a match.
    pub words: Option<Words>,
    /// If set, a match lies wholly inside these offsets of each source, or of each record.
    pub range: Option<Range<u64>>,
    /// The encodings in which UTF-8 patterns are sought. With none they are sought as they are.
    pub encodings: Vec<Encoding>,
    /// Whether a source with a UTF-16 byte order mark is read as UTF-8. Offsets then count the UTF-8.
    pub transcodes: bool,
    /// If set, sources are FASTA or FASTQ.
    pub sequences: Option<Sequences>,
    /// Nucleotide codes that must follow each pattern with no mismatch. They imply [`iupac`](Builder::iupac).
    pub pam: Option<Vec<u8>>,
}

impl Query {
    /// For FASTA and FASTQ, each file as its content says, in either case.
    pub fn of_sequences() -> Self {
        let mut query = Self { sequences: Some(Sequences::default()), ..Self::default() };
        query.matching.ignore_case(true);
        query
    }
}

/// A query's patterns as the engines get them.
pub struct Sought<'a> {
    query: &'a Query,
    given: &'a Patterns,
    /// None if they are sought as they were given.
    respelled: Option<Patterns>,
    pub matching: Builder,
    pub forms: Forms,
}

impl<'a> Sought<'a> {
    pub fn new(given: &'a Patterns, query: &'a Query) -> Result<Self, Error> {
        let pam = residues::clean(query.pam.as_deref().unwrap_or_default());
        if pam.iter().any(|&code| bases_of(code) == 0) {
            return Err(Error::form("a PAM holds only nucleotide codes, such as NGG"));
        }
        let mut sought = Self { query, given, respelled: None, matching: query.matching.clone(), forms: forms(query) };
        let options = &mut sought.matching.0;
        options.iupac |= query.pam.is_some();
        options.exact_end = options.exact_end.saturating_add(pam.len());
        options.ignore_case |= options.ignore_unicode_case;
        // Text is folded in a copy, which ASCII patterns can do without.
        options.ignore_unicode_case &= !(given.is_ascii() && sought.forms.is_plain());
        let has_inosine = options.iupac && (given.can_hold(b'I') || given.can_hold(b'i'));
        if has_inosine || !pam.is_empty() || !sought.forms.is_plain() || (options.ignore_case && given.has_masks()) {
            sought.respelled = Some(sought.respell(&pam)?);
        }
        Ok(sought)
    }

    /// Each pattern stands here once for each of the forms.
    pub fn patterns(&self) -> &Patterns {
        self.respelled.as_ref().unwrap_or(self.given)
    }

    fn respell(&self, pam: &[u8]) -> Result<Patterns, Error> {
        let options = &self.matching.0;
        let mut respelled = Patterns::default();
        for (index, (bytes, mask)) in self.given.iter().enumerate() {
            let (mut bytes, mut mask) = ([bytes, pam].concat(), mask.to_vec());
            for (at, byte) in bytes.iter_mut().enumerate() {
                if options.iupac && byte.eq_ignore_ascii_case(&b'I') {
                    *byte += b'N' - b'I';
                }
                if options.ignore_case && byte.is_ascii_alphabetic() && mask.get(at) == Some(&0xff) {
                    mask[at] = !0x20;
                }
            }
            for &encoding in &self.forms.encodings {
                let encoded = encode(encoding, &bytes, &mask, options.ignore_case).ok_or_else(|| {
                    Error::form(format!("it is not UTF-8, so it has no {} form", encoding.name()))
                        .of_pattern(self.given.name(index))
                });
                encoded.map(|(bytes, mask)| respelled.push(&bytes, &mask, &[]))?;
            }
        }
        Ok(respelled)
    }

    /// Unless it `searches`, the patterns are looked up in a set, and the searcher has none.
    pub fn criteria(&self, searches: bool) -> Result<Criteria, Error> {
        let patterns = self.patterns().iter().take(if searches { usize::MAX } else { 0 });
        let encoded = patterns.enumerate().map(|(index, (bytes, mask))| (bytes, mask, self.forms.of(index)));
        let searcher = self.matching.build_encoded(encoded).map_err(|error| match error.pattern() {
            Some(index) => Error::from(error).of_pattern(self.given.name(self.forms.given(index))),
            None => error.into(),
        })?;
        let range = self.query.range.clone().unwrap_or(0..u64::MAX);
        Ok(Criteria { range, words: self.query.words, forms: self.forms.clone(), ..Criteria::new(searcher) })
    }
}

fn forms(query: &Query) -> Forms {
    let mut forms = Forms { encodings: Vec::new(), asked: 0 };
    for (index, encoding) in
        query.encodings.iter().copied().chain(query.transcodes.then_some(Encoding::Utf8)).enumerate()
    {
        if !forms.encodings.contains(&encoding) {
            forms.encodings.push(encoding);
            forms.asked += usize::from(index < query.encodings.len());
        }
    }
    if forms.asked == 0 { Forms::default() } else { forms }
}

/// The bytes and the mask of a pattern in an encoding. In UTF-16 only a mask can free the case of ASCII letters: folding
/// every byte that looks like a letter would take 乁 (4E41) for 乡 (4E61).
fn encode(encoding: Encoding, pattern: &[u8], mask: &[u8], ignores_case: bool) -> Option<(Vec<u8>, Vec<u8>)> {
    let to_bytes = match encoding {
        Encoding::Utf8 => return Some((pattern.to_vec(), mask.to_vec())),
        Encoding::Utf16Le => u16::to_le_bytes,
        Encoding::Utf16Be => u16::to_be_bytes,
    };
    let units = str::from_utf8(pattern).ok()?.encode_utf16();
    let mask = |unit: u16| if u8::try_from(unit).is_ok_and(|byte| byte.is_ascii_alphabetic()) { !0x20 } else { !0 };
    let masks = units.clone().filter(|_| ignores_case).map(mask);
    Some((units.flat_map(to_bytes).collect(), masks.flat_map(to_bytes).collect()))
}
