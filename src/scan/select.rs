//! Passing over matches that cannot matter.

use wfrgrep::Match;

/// Where only a line's or a record's first match is wanted, the search can start again past it. That throws a batch of
/// matches away, so it pays only after about that many needless ones.
pub const MAX_NEEDLESS: usize = 4096;

/// Visits `matches` in order. With `longest_only`, just the first of the longest at each start on each strand, which
/// is the part of `--no-overlap` that needs no history.
#[inline]
pub fn each<E>(
    mut matches: impl Iterator<Item = Match>,
    longest_only: bool,
    mut visit: impl FnMut(Match) -> Result<(), E>,
) -> Result<(), E> {
    if !longest_only {
        return matches.try_for_each(visit);
    }
    let mut matches = matches.peekable();
    while let Some(first) = matches.next() {
        let (mut best, mut best_of_other_strand) = (first, None);
        while let Some(found) = matches.next_if(|found| found.start() == first.start()) {
            let best =
                if found.strand() == first.strand() { &mut best } else { best_of_other_strand.get_or_insert(found) };
            if found.end() > best.end() {
                *best = found;
            }
        }
        let order = |found: Match| (found.pattern(), found.strand());
        match best_of_other_strand {
            Some(other) if order(other) < order(best) => [other, best].into_iter().try_for_each(&mut visit)?,
            Some(other) => [best, other].into_iter().try_for_each(&mut visit)?,
            None => visit(best)?,
        }
    }
    Ok(())
}
