//! Finds the matches of a text that may have a [`View`].

use std::ops::Range;

use super::window::confine;
use super::{Finder, Next, Window};
use crate::input::Encoding;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::view::{View, ViewCopy};
use crate::searcher::{Alignment, Verdict};
use crate::{Match, Scanner};

/// How many stored bytes are copied at a time, unless the patterns are long.
const STRETCH_LEN: usize = 64 << 10;

/// Counts the matches of a text that start in a range.
type Count<'a> = dyn FnMut(&mut Scanner, &[u8], Range<usize>) + 'a;

impl Finder<'_> {
    /// Like [`Self::each`], but in the text's view if it has one. `visit` must not skip ahead.
    #[inline(always)]
    pub fn each_in_view(
        &mut self,
        window: Window,
        starts: Range<usize>,
        free_from: Option<&mut [usize; 2]>,
        mut judge: impl FnMut(Match) -> Verdict,
        mut visit: impl FnMut(Match) -> Next,
    ) {
        if self.has_view() {
            self.each_in_copies(window, starts, free_from, &mut judge, &mut visit);
        } else {
            self.each(window, starts, free_from, judge, visit);
        }
    }

    fn stretches(&self, starts: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let len = STRETCH_LEN.max(self.criteria.longest.saturating_mul(32));
        starts.clone().step_by(len).map(move |start| start..starts.end.min(start.saturating_add(len)))
    }

    pub(super) fn count_in_view(&mut self, window: Window, starts: Range<usize>, count: &mut Count<'_>) -> bool {
        // Elsewhere two matches can prove to be one.
        let Some(view @ View::Unwrapped(_)) = self.view.as_ref().filter(|_| self.criteria.multiline.is_empty()) else {
            return false;
        };
        for stretch in self.stretches(starts.start..starts.end.min(window.text.len())) {
            let starts = self.copy.fill(self.criteria, view, window, stretch);
            confine_to_copy(&mut self.scanner, self.criteria, &self.copy, window);
            count(&mut self.scanner, self.copy.text(), starts);
        }
        true
    }

    #[inline(never)]
    fn each_in_copies(
        &mut self,
        window: Window,
        starts: Range<usize>,
        mut free_from: Option<&mut [usize; 2]>,
        judge: &mut dyn FnMut(Match) -> Verdict,
        visit: &mut dyn FnMut(Match) -> Next,
    ) {
        let (text, starts) = self.within(window, starts);
        let stretches = self.stretches(starts.start..starts.end.min(text.len()));
        let Self { criteria, scanner, stored_scanner, rules, view: Some(view), copy, .. } = self else { return };
        let view = &*view;
        // A pattern that holds a line break is sought in the stored bytes too.
        let seeks_stored = matches!(view, View::Unwrapped(_)) && !criteria.multiline.is_empty();
        let mut stored_scanner =
            seeks_stored.then(|| stored_scanner.get_or_insert_with(|| criteria.searcher.scanner()));
        if let Some(stored_scanner) = &mut stored_scanner {
            stored_scanner.bounds().clone_from(scanner.bounds());
        }
        let is_word = |found: &Match| {
            let encoding = if let View::Utf16(encoding) = view { *encoding } else { Encoding::UTF_8 };
            criteria.words.is_none_or(|words| {
                !words.ends_at(encoding, window.text, found.start())
                    && !words.starts_at(encoding, window.text, found.end())
            })
        };
        let mut at_one_start = Vec::new();
        for stretch in stretches {
            let starts = copy.fill(criteria, view, Window { text, ..window }, stretch.clone());
            confine_to_copy(scanner, criteria, copy, window);
            let mut near = 0;
            let viewed = scanner.find_in(copy.text(), starts).filter(|&found| rules.admits(copy.text(), found));
            let mut viewed = viewed.map(|found| found.over(copy.stored(found.range(), &mut near))).peekable();
            let stored = stored_scanner.as_mut().map(|scanner| scanner.find_in(text, stretch)).into_iter().flatten();
            let mut stored =
                stored.filter(|found| criteria.is_multiline(rules.forms.given(found.pattern()))).peekable();
            while let Some(start) = viewed.peek().into_iter().chain(stored.peek()).map(Match::start).min() {
                let is_here = |found: &Match| found.start() == start;
                at_one_start.extend(std::iter::from_fn(|| viewed.next_if(is_here).or_else(|| stored.next_if(is_here))));
                at_one_start.retain(|found| is_word(found) && judge(*found) == Verdict::Keep);
                choose(&mut at_one_start, free_from.as_deref_mut());
                if at_one_start.drain(..).any(|found| matches!(visit(found), Next::Stop)) {
                    return;
                }
            }
        }
    }

    /// How a match's pattern lies on it, and the bytes that were compared.
    pub fn align<'a>(&'a mut self, window: Window<'a>, found: Match) -> Option<(Alignment, &'a [u8])> {
        let viewed = self.view.as_ref().filter(|view| view.is_on()).map(|view| {
            self.copy.fill(self.criteria, view, window, found.start()..found.start() + 1);
            &self.copy.text()[self.copy.within(found.range())]
        });
        let mut texts = viewed.into_iter().chain([&window.text[found.range()]]);
        texts.find_map(|matched| Some((self.searcher.align(found, matched)?, matched)))
    }

    /// The first of `starts` at which a match could still arise, or its next `after` bytes arrive, if the window grew. The
    /// window must just have been searched.
    pub fn first_unfinished(&mut self, window: Window, starts: Range<usize>, after: usize) -> Option<usize> {
        let (searcher, bounds) = (self.searcher, &*self.scanner.bounds());
        let in_stored = || starts.clone().find(|&start| searcher.may_need_more(&window.text[start..], after, bounds));
        let Some(view) = self.view.as_ref().filter(|view| view.is_on()) else { return in_stored() };
        let first = self.copy.fill(self.criteria, view, window, starts.start..window.text.len()).start;
        // What ends the copy may yet prove to be a line break, or half of a character.
        let (text, in_stored) = match view {
            View::Utf16(_) => (self.copy.text().strip_suffix("\u{fffd}".as_bytes()).unwrap_or(self.copy.text()), None),
            View::Unwrapped(_) => (self.copy.text().trim_ascii_end(), in_stored()),
        };
        let in_view = (first..text.len()).find(|&start| searcher.may_need_more(&text[start..], 2 * after, bounds));
        let in_view = in_view
            .map(|start| self.copy.stored(start..start + 1, &mut 0).start)
            .filter(|start| starts.contains(start));
        in_view.into_iter().chain(in_stored).min()
    }
}

fn confine_to_copy(scanner: &mut Scanner, criteria: &Criteria, copy: &ViewCopy, window: Window) {
    if criteria.needs_bounds {
        confine(scanner.bounds(), criteria, copy.within(window.part(&criteria.range)), None);
    }
}

/// Of the matches at one start, leaves the best of each pattern in order. With `free_from`, only each strand's longest.
#[inline]
fn choose(matches: &mut Vec<Match>, free_from: Option<&mut [usize; 2]>) {
    if let Some(free_from) = free_from {
        matches.sort_by_key(|found| (usize::MAX - found.end(), found.pattern(), found.mismatches()));
        matches.retain(|found| {
            let free = &mut free_from[found.strand() as usize];
            let is_free = found.start() >= *free;
            *free = if is_free { found.end() } else { *free };
            is_free
        });
    }
    if matches.len() > 1 {
        matches.sort_by_key(|found| (found.pattern(), found.strand(), found.mismatches()));
        matches.dedup_by_key(|found| (found.pattern(), found.strand()));
    }
}
