//! A naive implementation of the rule that defines matches with edits. The command's tests use it
//! too.

use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;

/// An alignment of a pattern with part of the text. A better span compares as less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub edits: usize,
    pub gaps: usize,
    pub len: usize,
    pub start: usize,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub edits: usize,
    pub gaps: usize,
    pub exact_start: usize,
    pub exact_end: usize,
}

impl Limits {
    pub fn random(rng: &mut Rng, most: usize) -> Self {
        let edits = rng.usize(1..=most).min(rng.usize(1..=2 * most));
        let gaps = if rng.u8(..3) == 0 { rng.usize(..=edits) } else { edits };
        let [exact_start, exact_end] =
            [(); 2].map(|()| if rng.u8(..4) == 0 { rng.usize(1..5) } else { 0 });
        Self { edits, gaps, exact_start, exact_end }
    }

    pub fn on_reverse_strand(self) -> Self {
        Self { exact_start: self.exact_end, exact_end: self.exact_start, ..self }
    }

    /// Returns every span of the text that matches a pattern of `len` units. `same` compares a unit
    /// of the pattern with one of the text.
    pub fn spans(
        self,
        len: usize,
        text_len: usize,
        same: impl Fn(usize, usize) -> bool,
    ) -> Vec<Span> {
        let loose = self.exact_start..len - self.exact_end;
        let mut spans = Vec::new();
        // Each partial alignment holds its position in the text, its gaps and its edits.
        let (mut ways, mut next) = (Vec::new(), Vec::new());
        for start in 0..text_len {
            ways.clear();
            ways.push((start, 0, 0));
            for position in 0..=len {
                next.clear();
                for &(at, gaps, edits) in &ways {
                    let most =
                        if (loose.start..=loose.end).contains(&position) { self.gaps } else { 0 };
                    next.extend((0..=most).map(|extra| (at + extra, gaps + extra, edits + extra)));
                }
                next.retain(|&(at, gaps, edits)| {
                    at <= text_len && gaps <= self.gaps && edits <= self.edits
                });
                next.sort_unstable();
                next.dedup_by_key(|&mut (at, gaps, _)| (at, gaps));
                ways.clear();
                for &(at, gaps, edits) in &next {
                    if position == len {
                        spans.push(Span { edits, gaps, len: at - start, start });
                    } else if loose.contains(&position) {
                        ways.push((at, gaps + 1, edits + 1));
                        ways.push((
                            at + 1,
                            gaps,
                            edits + usize::from(at >= text_len || !same(position, at)),
                        ));
                    } else if at < text_len && same(position, at) {
                        ways.push((at + 1, gaps, edits));
                    }
                }
                if ways.is_empty() {
                    break;
                }
            }
        }
        spans
    }
}

/// Returns the spans that share neither their start nor their end with a better span. In a circular
/// record, ends that are a `lap` apart count as the same.
pub fn sites(mut spans: Vec<Span>, lap: Option<usize>) -> Vec<Span> {
    spans.sort_unstable();
    let (mut starts, mut ends) = (BTreeSet::new(), BTreeSet::new());
    spans.retain(|span| {
        starts.insert(span.start) & ends.insert(span.range().end % lap.unwrap_or(usize::MAX))
    });
    spans
}

/// Applies about `edits` random edits to `units`.
pub fn edit<T: Copy>(rng: &mut Rng, units: &mut Vec<T>, letters: &[T], edits: usize) {
    for _ in 0..rng.usize(edits / 2..=edits + 1) {
        let (at, letter) = (rng.usize(..units.len()), letters[rng.usize(..letters.len())]);
        match rng.u8(..3) {
            0 => units.insert(at, letter),
            1 if units.len() > 1 => drop(units.remove(at)),
            _ => units[at] = letter,
        }
    }
}

/// Panics unless `cigar` turns a pattern of `len` units into the span, with its edits and gaps.
pub fn check_cigar(cigar: &str, len: usize, span: Span, same: impl Fn(usize, usize) -> bool) {
    let (mut position, mut at, mut edits, mut gaps) = (0, span.start, 0, 0);
    for run in cigar.split_inclusive(['=', 'X', 'I', 'D']) {
        let (count, operation) = run.split_at(run.len() - 1);
        for _ in 0..count.parse().unwrap() {
            let is_gap = matches!(operation, "I" | "D");
            assert!(is_gap || same(position, at) == (operation == "="), "{cigar} at {span:?}");
            (position, at) =
                (position + usize::from(operation != "D"), at + usize::from(operation != "I"));
            (edits, gaps) = (edits + usize::from(operation != "="), gaps + usize::from(is_gap));
        }
    }
    assert_eq!(
        (position, Span { edits, gaps, len: at - span.start, start: span.start }),
        (len, span),
        "{cigar}"
    );
}
