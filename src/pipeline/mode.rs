//! A mode decides what a search yields: rows, counts, lines, records or files.
//!
//! It has two halves. [`Mode::search`] is a function of one window, and runs on any thread. A
//! [`Reducer`] then receives the findings of all windows in the order of the text, and passes
//! results to the sink. Neither half knows where blocks end: the [`boundary`](super::boundary)
//! module sees to it that each start is searched once, with enough text around it.

use std::ops::Range;

use super::criteria::Criteria;
use super::finder::Finder;
use super::sink::{Flow, Output, Producer};
use super::text::Text;
use super::window::Window;
use crate::input::Source;
use crate::input::sequence::{RecordId, RecordPiece};

pub trait Mode: Producer + AsRef<Criteria> + Sized + Sync {
    /// What the search of one window yields. It owns its bytes, so a block can be freed as soon as
    /// it has been searched.
    type Findings: Findings;

    fn needs(&self) -> Needs;

    /// Searches the matches that start in `starts`. It may stop early to keep the findings small,
    /// and returns the end of the starts that it has covered.
    fn search(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> (Self::Findings, usize);

    fn reducer(&self) -> impl Reducer<Self>;
}

pub trait Findings: Send {
    /// The heap memory that the findings hold, in bytes.
    fn size(&self) -> usize;

    /// Whether the reducer could do without these findings, if they were the only ones of their
    /// text.
    fn is_empty(&self) -> bool;
}

/// What a mode needs of the text, beyond the bytes that decide its matches.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// How many bytes a window must have before each start.
    pub before: usize,
    /// How many bytes a window must have after each match.
    pub after: usize,
    /// Whether a match in a live input may be reported before the bytes `after` it have arrived.
    pub is_after_optional: bool,
    /// Whether the bytes before and after a match continue across the origin of a circular record.
    pub wraps_context: bool,
    /// Whether a window must hold the whole line of each start.
    pub whole_lines: bool,
    /// Whether a text must be read from its start even if matches are wanted only from some offset,
    /// as to number lines.
    pub reads_from_start: bool,
    /// Whether a text must be read past the last offset at which matches are wanted, as to finish a
    /// line.
    pub reads_to_end: bool,
    /// How many zeros at each end of a hole in a sparse file must be searched. None if holes cannot
    /// be skipped at all.
    pub hole_edge: Option<usize>,
    /// Which residues of FASTA and FASTQ records are searched.
    pub residues: ResiduesNeeded,
    /// Whether the reducer needs the stored bytes of the records that cross blocks.
    pub stored_records: bool,
    /// Whether the reducer may read part of a file again, in place of keeping it in a temporary
    /// file.
    pub rereads: bool,
    /// A byte, such as a line's terminator, that may complete a result even where nothing matches.
    pub completed_by: Option<u8>,
    /// Whether it matters only that the text has a match, and not which match is the first.
    pub any_match_suffices: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum ResiduesNeeded {
    /// All residues, at their true positions.
    #[default]
    All,
    /// Only the residues in the criteria's range, because it does not matter where in its record a
    /// match is.
    InRange,
    /// None. The header of each record is searched in their place.
    Header,
    None,
}

/// Where the window that some findings came from lies.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    /// The offset of the window in its text or record.
    pub position: u64,
    /// The ID of its record. It is empty in a plain text, and for a batch of whole records.
    pub id: &'a RecordId,
}

/// The half of a mode that sees all findings in order, and keeps the state that runs through a
/// text.
#[expect(unused_variables, reason = "the default methods name their arguments for the reader")]
pub trait Reducer<M: Mode>: Send {
    fn begin_text(&mut self, text: &Text) {}

    /// Receives the next piece of a record that crosses blocks, before any findings in that piece.
    fn add_piece(&mut self, piece: RecordPiece, id: &RecordId, out: &mut Output<M>) -> Flow {
        Ok(())
    }

    fn reduce(
        &mut self,
        finder: &Finder,
        findings: &M::Findings,
        location: Location,
        out: &mut Output<M>,
    ) -> Flow;

    /// Whether further matches in the current record could change the result.
    fn needs_matches(&self) -> bool {
        true
    }

    /// Returns the end of the `waiting` starts whose results no further text could change. None
    /// leaves that question to the general rule, which goes by single matches.
    fn decided_end(
        &self,
        finder: &mut Finder,
        window: Window,
        waiting: Range<usize>,
    ) -> Option<usize> {
        None
    }

    /// Accounts for `len` zeros that were not searched, and that have zeros on both sides.
    fn skip_zeros(&mut self, len: u64) -> Flow {
        Ok(())
    }

    /// Says that the current record has no more to search, although it goes on.
    fn end_matches(&mut self, id: &RecordId, out: &mut Output<M>) -> Flow {
        Ok(())
    }

    /// Finishes the current record, or the plain text. `is_complete` is false if a fault cut it
    /// short.
    fn end_record(&mut self, id: &RecordId, is_complete: bool, out: &mut Output<M>) -> Flow {
        Ok(())
    }

    /// Lets go of the text. This is called even if the text was given up early.
    fn end_text(&mut self, out: &mut Output<M>) {}

    /// Finishes a source, which may have had several texts, before the sink is told its count.
    /// `is_whole` is false if a part of it could not be read.
    fn end_source(&mut self, source: &Source, is_whole: bool, out: &mut Output<M>) {}
}
