//! The alignment of a pattern with the text that it matched.

use std::fmt::Write;

use crate::engine::edits::AlignmentOp;

/// The operations are in the order of the text, whichever strand matched.
pub(crate) struct Alignment(pub(super) Vec<AlignmentOp>);

impl Alignment {
    pub(crate) fn cigar(&self) -> String {
        let mut cigar = String::new();
        for run in self.0.chunk_by(AlignmentOp::eq) {
            let operation = match run[0] {
                AlignmentOp::Same => '=',
                AlignmentOp::Changed => 'X',
                AlignmentOp::Missing => 'I',
                AlignmentOp::Extra => 'D',
            };
            write!(cigar, "{}{operation}", run.len()).expect("memory can be written");
        }
        cigar
    }

    #[cfg(feature = "files")]
    pub(crate) fn ends_in_change(&self) -> bool {
        self.0.last() == Some(&AlignmentOp::Changed)
    }

    /// Returns the matched bases for display. Those that agree with the pattern are in upper case,
    /// substituted and inserted ones are in lower case, and each missing one is a dash.
    #[cfg(feature = "files")]
    pub(crate) fn bases(&self, matched: &[u8]) -> Vec<u8> {
        let mut matched = matched.iter();
        let shown = self.0.iter().filter_map(|step| match step {
            AlignmentOp::Same => matched.next().map(u8::to_ascii_uppercase),
            AlignmentOp::Changed | AlignmentOp::Extra => matched.next().map(u8::to_ascii_lowercase),
            AlignmentOp::Missing => Some(b'-'),
        });
        shown.collect()
    }
}
