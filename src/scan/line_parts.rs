//! Says what a stretch of starts holds of lines: its first and last parts, which other stretches continue, and the
//! whole lines between them on which a match starts. Workers and the reporter both use it, each for its own starts.

use std::ops::Range;

use memchr::{memchr, memrchr};

use super::Job;
use super::finder::Finder;
use super::newlines::Newlines;

/// Positions are in the text that was searched.
#[derive(Clone)]
pub struct LinePart {
    /// Without the newline.
    pub range: Range<usize>,
    /// The newlines before it in the stretch, if they are counted.
    pub newlines: usize,
    pub first_match: Option<usize>,
    pub begins: bool,
    pub ends: bool,
}

impl LinePart {
    pub fn is_whole(&self) -> bool {
        self.begins && self.ends
    }
}

/// Visits the parts of `text[starts]`, and returns how many newlines it has, if they are counted. `text` is at
/// `position`. Under `--no-overlap`, `free_from` is where the last match taken ended.
pub fn each<E>(
    job: &Job,
    finder: &mut Finder,
    (text, position): (&[u8], u64),
    starts: Range<usize>,
    free_from: &mut u64,
    visit: impl FnMut(LinePart) -> Result<(), E>,
) -> Result<usize, E> {
    let newlines = Newlines::new(job, text, starts.start);
    let mut cutter =
        Cutter { text: &text[..starts.end], at: starts.start, begins: false, is_done: false, newlines, visit };
    let (text, starts) = job.within(position, text, starts);
    let first_free = free_from.saturating_sub(position).min(starts.end as u64) as usize;
    finder.leftmost(job, text, starts.start.max(first_free)..starts.end, |hit, end| {
        if hit.start >= cutter.at {
            cutter.cut_to(Some(hit.start))?;
        }
        if job.no_overlap {
            *free_from = position + end as u64;
        }
        Ok(if job.no_overlap { end } else { cutter.at })
    })?;
    cutter.cut_to(None)?;
    Ok(cutter.newlines.before(cutter.text.len()))
}

struct Cutter<'t, V> {
    /// Ends where the stretch does.
    text: &'t [u8],
    /// Where the next part can start.
    at: usize,
    /// False until the first part has been visited.
    begins: bool,
    is_done: bool,
    newlines: Newlines<'t>,
    visit: V,
}

impl<E, V: FnMut(LinePart) -> Result<(), E>> Cutter<'_, V> {
    /// Visits the part with this match, or else the last part, and before either the first part if it is still due.
    #[inline]
    fn cut_to(&mut self, found: Option<usize>) -> Result<(), E> {
        let target = found.unwrap_or(self.text.len());
        while !self.is_done && self.at <= target {
            let (start, middle) = match self.begins {
                true => (memrchr(b'\n', &self.text[self.at..target]).map_or(self.at, |at| self.at + at + 1), target),
                false => (self.at, self.at),
            };
            let newline = memchr(b'\n', &self.text[middle..]).map(|at| middle + at);
            let end = newline.unwrap_or(self.text.len());
            (self.visit)(LinePart {
                range: start..end,
                newlines: self.newlines.before(start),
                first_match: found.filter(|&found| found <= end),
                begins: self.begins,
                ends: newline.is_some(),
            })?;
            (self.at, self.begins, self.is_done) = (end + 1, true, newline.is_none());
        }
        Ok(())
    }
}
