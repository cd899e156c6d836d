//! Gives the lines on which a match starts, or those on which none does, with the lines around
//! them.
//!
//! The [`search`] of a window selects among its whole lines, and describes the partial lines at its
//! two ends. The [`reducer`] puts those together, numbers the lines, and has [`context`] decide
//! which of them the sink gets.

mod context;
mod line;
mod marks;
mod records;
mod reducer;
mod search;
mod selection;
mod selector;

use std::ops::Range;

pub use self::line::{Line, LineKind, Lines};
use self::reducer::LineReducer;
use self::search::LineFindings;
pub use self::search::{LineMode, NulHandling};
pub use self::selector::{LineSet, Selector, WholeLines};
use crate::input::BLOCK_LEN;
use crate::input::sequence::BOM;
use crate::pipeline::boundary::Boundaries;
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::{Mode, Needs, Reducer};
use crate::pipeline::window::Window;

impl Mode for LineMode {
    type Findings = LineFindings;

    fn needs(&self) -> Needs {
        let after = match &self.selector.whole_lines {
            // A line that is looked up must be seen whole, with its CR and its terminator.
            Some(WholeLines { set: Some(_), longest, .. }) => longest + 2,
            Some(_) => 2,
            // A byte order mark may stand between a record and the `>` that shows its end.
            None if self.options.selects_records => BOM.len() + 1,
            None => 1,
        };
        let is_nul_ordinary = self.selector.terminator != 0 && self.binary == NulHandling::Text;
        Needs {
            // One byte on each side shows whether a line starts at the first start, and whether the
            // text ends at the last.
            before: 1,
            after,
            reads_from_start: self.gives_lines(),
            reads_to_end: self.gives_lines(),
            // A line that is given must be too long for memory before a hole in it is skipped.
            hole_edge: is_nul_ordinary
                .then(|| if self.gives_lines() { self.max_line_len() } else { 0 }),
            rereads: self.gives_lines() && self.binary == NulHandling::Text,
            completed_by: Some(self.selector.terminator),
            ..Needs::default()
        }
    }

    fn search(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> (LineFindings, usize) {
        // A mapped span is long, and a copy of its lines could take as much memory.
        let seam_len = Boundaries::of(self).seam_len();
        let end = starts.end.min(starts.start + BLOCK_LEN.max(seam_len.saturating_mul(16)));
        let findings = match window.parsed() {
            Some(parsed) => self.search_units(finder, window, parsed, starts.start..end),
            None => self.search_with_nuls(finder, window, starts.start..end, seam_len),
        };
        let end = findings.end;
        (findings, end)
    }

    fn reducer(&self) -> impl Reducer<Self> {
        LineReducer::new(self)
    }
}
