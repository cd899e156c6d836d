//! What a search for rows is asked for, and the rows that it gives.

use std::borrow::Cow;
use std::ops::Range;

use crate::Strand;
use crate::input::Encoding;
use crate::needle::nucleotide::reverse_complement;
use crate::pipeline::found::Found;

/// A preview has this many bytes on each side of the match. They hold a line of over 100 characters in any encoding.
const PREVIEW_CONTEXT: usize = 512;

/// Asks for a [`Row`] for each match.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rows {
    /// How much of the text around each match is wanted.
    pub excerpt: Option<ExcerptLen>,
    /// Whether an excerpt continues across the origin of a circular record. Each record is then held until its end.
    pub wraps_excerpt: bool,
    /// Whether [`Row::line_number`] is wanted.
    pub has_line_numbers: bool,
    /// Whether [`Row::line`] and [`Row::column`] are wanted. A line may then be at most 64 MiB long, and a match with
    /// mismatches or edits must lie within one line.
    pub has_lines: bool,
    /// Whether [`Row::column`] is wanted, on the same terms.
    pub has_columns: bool,
    /// Whether [`Row::bases`] is wanted.
    pub has_bases: bool,
    /// Whether [`Row::cigar`] is wanted.
    pub has_cigars: bool,
}

/// How much text an excerpt has around its match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExcerptLen {
    /// Up to 512 bytes of the match, and as many on each side, for a person to glance at. In a live input a row does not
    /// wait for the bytes after its match.
    Preview,
    /// This many bytes on each side, up to [`ExcerptLen::MAX`].
    Bytes(usize),
}

impl ExcerptLen {
    /// The most bytes on each side. There is a limit because several copies of an excerpt are held in memory.
    pub const MAX: usize = 16 << 20;

    /// The most bytes that the excerpt has on each side.
    pub(crate) fn len(self) -> usize {
        if let Self::Bytes(len) = self { len } else { PREVIEW_CONTEXT }
    }
}

/// A match, with whatever else [`Rows`] asked to know about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The match itself.
    pub found: Found,
    /// The first word of its record's header. It is empty unless sequences are searched.
    pub id: Cow<'a, [u8]>,
    /// The encoding in which its pattern was found.
    pub encoding: Encoding,
    /// The line that it starts on, from 1, if lines are numbered.
    pub line_number: u64,
    /// The match with the bytes around it, if that is asked for.
    pub excerpt: Cow<'a, [u8]>,
    /// Where it is in the excerpt. In a preview a long match is cut.
    pub matched: Range<usize>,
    /// The offset of the excerpt. One that begins before the origin of a circular record has the offset that it has there.
    pub excerpt_start: u64,
    /// The bases that matched, read on the pattern's strand. They are in upper case, except that changed and inserted
    /// bases are in lower case. Each missing base is a `-`.
    pub bases: Cow<'a, [u8]>,
    /// See [`Searcher::cigar`](crate::Searcher::cigar). Empty unless it is asked for.
    pub cigar: Cow<'a, [u8]>,
    /// The line that the match starts on, without its newline. UTF-16 is converted to UTF-8.
    pub line: Cow<'a, [u8]>,
    /// The offset of the match in that line.
    pub column: u64,
    /// How many of the match's residues lie past the origin of a circular record. It is 0 for any other match.
    pub past_origin: u64,
    /// Whether FASTA line breaks inside the match were skipped, and so are no part of the text that matched.
    /// It is set only if an excerpt is asked for.
    pub skips_line_breaks: bool,
}

impl<'a> Row<'a> {
    /// The excerpt as it reads on the pattern's strand.
    pub fn excerpt_on_strand(&self) -> Cow<'_, [u8]> {
        match self.found.strand() {
            Strand::Forward => Cow::Borrowed(&self.excerpt),
            Strand::Reverse => reverse_complement(&self.excerpt).into(),
        }
    }

    /// Copies whatever the row borrows.
    pub fn into_owned(self) -> Row<'static> {
        let owned = |bytes: Cow<[u8]>| Cow::Owned(bytes.into_owned());
        Row {
            id: owned(self.id),
            excerpt: owned(self.excerpt),
            bases: owned(self.bases),
            cigar: owned(self.cigar),
            line: owned(self.line),
            ..self
        }
    }

    /// How many bytes the row refers to.
    pub(crate) fn size(&self) -> usize {
        self.id.len() + self.excerpt.len() + self.bases.len() + self.cigar.len() + self.line.len()
    }

    /// A row that has nothing but its match.
    #[inline]
    pub(super) fn bare(found: Found, id: &'a [u8], encoding: Encoding) -> Self {
        let none = Cow::Borrowed(&[][..]);
        Self {
            found,
            id: id.into(),
            encoding,
            line_number: 0,
            excerpt: none.clone(),
            matched: 0..0,
            excerpt_start: 0,
            bases: none.clone(),
            cigar: none.clone(),
            line: none,
            column: 0,
            past_origin: 0,
            skips_line_breaks: false,
        }
    }
}
