//! How a pattern lies on its match.

use std::fmt::Write;

use crate::engine::edits::Step;

/// The steps follow the text, whichever strand matched.
pub(crate) struct Alignment(pub(super) Vec<Step>);

impl Alignment {
    pub(crate) fn cigar(&self) -> String {
        let mut cigar = String::new();
        for run in self.0.chunk_by(Step::eq) {
            let operation = match run[0] {
                Step::Same => '=',
                Step::Changed => 'X',
                Step::Missing => 'I',
                Step::Extra => 'D',
            };
            write!(cigar, "{}{operation}", run.len()).expect("memory can be written");
        }
        cigar
    }

    #[cfg(feature = "files")]
    pub(crate) fn ends_in_change(&self) -> bool {
        self.0.last() == Some(&Step::Changed)
    }

    /// The matched bases in upper case, with the changed and the extra ones in lower, and a dash for each missing one.
    #[cfg(feature = "files")]
    pub(crate) fn bases(&self, matched: &[u8]) -> Vec<u8> {
        let mut matched = matched.iter();
        let shown = self.0.iter().filter_map(|step| match step {
            Step::Same => matched.next().map(u8::to_ascii_uppercase),
            Step::Changed | Step::Extra => matched.next().map(u8::to_ascii_lowercase),
            Step::Missing => Some(b'-'),
        });
        shown.collect()
    }
}
