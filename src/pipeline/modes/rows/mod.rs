//! Gives a row for each match, in plain text or in the residues of records.

mod details;
mod findings;
mod positions;
mod row;

use std::cell::Cell;
use std::ops::Range;

use self::details::DetailWriter;
pub use self::findings::RowBatch;
use self::findings::RowFindings;
use self::positions::CurrentRecord;
pub use self::row::{Excerpt, ExcerptLen, Row, Rows};
use crate::pipeline::boundary::Boundaries;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::{Findings, Location, Mode, Needs, Reducer};
use crate::pipeline::sink::{Flow, Output, Producer};
use crate::pipeline::text::Text;
use crate::pipeline::window::Window;

/// The search of a window ends early once its matches take this much memory. That is as many as a
/// scanner lists at a time, so ending sooner would leave listed matches to be found again.
const MAX_MATCHES_SIZE: usize = 96 << 10;
/// It also ends once the findings, with their details, take this many times as much.
const DETAILS_FACTOR: usize = 4;

#[derive(Clone)]
pub struct RowMode {
    pub(crate) criteria: Criteria,
    pub(crate) rows: Rows,
}

impl AsRef<Criteria> for RowMode {
    fn as_ref(&self) -> &Criteria {
        &self.criteria
    }
}

impl AsMut<Criteria> for RowMode {
    fn as_mut(&mut self) -> &mut Criteria {
        &mut self.criteria
    }
}

impl Producer for RowMode {
    type Batch<'a> = RowBatch<'a>;
}

impl Mode for RowMode {
    type Findings = RowFindings;

    fn needs(&self) -> Needs {
        let Rows { excerpt, wraps_excerpt, has_line_numbers, has_lines, has_columns, .. } =
            self.rows;
        let whole_lines = has_lines || has_columns;
        Needs {
            before: excerpt.map_or(0, ExcerptLen::len),
            after: excerpt.map_or(0, ExcerptLen::len),
            is_after_optional: excerpt == Some(ExcerptLen::Preview),
            wraps_context: wraps_excerpt,
            whole_lines,
            reads_from_start: whole_lines || has_line_numbers,
            reads_to_end: whole_lines,
            hole_edge: (!whole_lines).then_some(0),
            ..Needs::default()
        }
    }

    fn search(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> (RowFindings, usize) {
        // Each window that ends early adds a seam, so the findings must be large beside that.
        let max_size = MAX_MATCHES_SIZE.max(Boundaries::of(self).seam_len().saturating_mul(4));
        let mut findings = RowFindings::default();
        let has_positions = self.rows.has_record_positions && window.parsed().is_some();
        if !self.rows.has_details() && !has_positions && window.is_linear() {
            let end = finder.take_batch(
                window,
                starts,
                #[inline(always)]
                |found| {
                    findings.matches.push(found);
                    size_of_val(&findings.matches[..]) >= max_size
                },
            );
            return (findings, end);
        }
        let mut writer = DetailWriter::new(self.rows, finder, window, starts.start);
        let end = finder.take_batch(window, starts, |found| {
            writer.push(&mut findings, found);
            size_of_val(&findings.matches[..]) >= max_size
                || findings.size() + writer.unaligned_len >= max_size.saturating_mul(DETAILS_FACTOR)
        });
        writer.finish(&mut findings, finder, end);
        (findings, end)
    }

    fn reducer(&self) -> impl Reducer<Self> {
        RowReducer { rows: self.rows, newlines: 0, record: CurrentRecord::default() }
    }
}

struct RowReducer {
    rows: Rows,
    /// How many newlines the starts that have been searched hold, if lines are numbered.
    newlines: u64,
    record: CurrentRecord,
}

impl Reducer<RowMode> for RowReducer {
    fn begin_text(&mut self, _: &Text) {
        self.newlines = 0;
        self.record = CurrentRecord::default();
    }

    fn reduce(
        &mut self,
        finder: &Finder,
        findings: &RowFindings,
        location: Location,
        out: &mut Output<RowMode>,
    ) -> Flow {
        let len = Cell::new(out.room().min(findings.matches.len() as u64) as usize);
        self.record.enter(&findings.progress);
        out.give(RowBatch {
            record: &self.record,
            rows: self.rows,
            findings,
            finder,
            location,
            newlines_before: self.newlines,
            len: &len,
        });
        self.newlines += findings.newlines;
        self.record.leave(&findings.progress);
        out.add(len.get() as u64)
    }
}
