//! Chooses how a searcher searches a slice, and builds no more than its texts repay.
//!
//! Building a table can take longer than searching a line. So each step up is put off until the
//! searches without it have taken about as long as the step does, which at worst doubles the time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::compiled::{Compiled, Options, SmallTexts};
use super::found::Match;
use super::pool::ScannerPool;
use super::sets::{CompiledSets, PatternSet};
use crate::engine::{FewNeedles, Hit, InstructionSet, ManyNeedles, OneNeedle, list_without_tables};
use crate::needle::Utf;

/// Compiling one pattern and planning its search take about as long as searching this many small
/// texts of the greatest length.
const SMALL_TEXTS_PER_PLAN: usize = 24;
/// Building Teddy's tables takes about as long, for each needle, as a pass over this many bytes.
const BYTES_PER_TABLE: usize = 12 << 10;
/// A pass for one needle costs as much as this many bytes, however short its text is.
const BYTES_PER_PASS: usize = 1 << 10;

/// A searcher's ways to search. It has `one` or `pool` from the start, or both.
pub(super) struct Methods {
    /// The search of small texts for one plain pattern.
    one: Option<OneNeedle>,
    pool: OnceLock<Arc<ScannerPool>>,
    /// How much has been searched in a slower way to put off building: bytes, or for a long list
    /// texts.
    put_off: AtomicUsize,
}

/// How one text is searched.
pub(super) enum Method<'a> {
    One(&'a OneNeedle),
    Few(&'a FewNeedles),
    Many(&'a ManyNeedles),
    /// The text has been searched already, and these are all its matches.
    Listed(Vec<Hit>),
    Scanner(&'a Arc<ScannerPool>),
}

impl Methods {
    pub fn of_sets(compiled: CompiledSets) -> Self {
        let (small_texts, set) = compiled.small_texts();
        let one =
            || OneNeedle::new(set.needles().get(0).bytes, set.needles().alphabet, set.level());
        Self {
            one: (small_texts == SmallTexts::One).then(one),
            pool: Arc::new(ScannerPool::new(compiled)).into(),
            put_off: AtomicUsize::new(0),
        }
    }

    #[inline(always)]
    pub fn of_one(needle: OneNeedle) -> Self {
        Self { one: Some(needle), pool: OnceLock::new(), put_off: AtomicUsize::new(0) }
    }

    #[inline]
    pub fn pool(&self) -> &Arc<ScannerPool> {
        self.pool.get_or_init(|| {
            let one = self.one.as_ref().expect("a searcher without a pool has one needle");
            let options = Options {
                ignore_case: Some(one.needle().alphabet.ignore_case),
                max_instruction_set: Some(InstructionSet::of(one.level())),
                ..Options::default()
            };
            let pattern = (one.needle().bytes, [], Utf::Utf8);
            let compiled = Compiled::new(&options, [pattern].into_iter());
            let compiled = compiled.expect("the pattern was checked when the searcher was built");
            let sets = vec![PatternSet { compiled, indexes: None }];
            Arc::new(ScannerPool::new(CompiledSets { sets, products: None }))
        })
    }

    /// Returns the one needle if `text` is small for it. This is the commonest case, and the
    /// quickest to search, so callers test for it inline.
    #[inline(always)]
    pub fn one_for(&self, text: &[u8]) -> Option<&OneNeedle> {
        self.one.as_ref().filter(|one| text.len() <= one.max_text_len())
    }

    #[inline(always)]
    pub fn for_text(&self, text: &[u8]) -> Method<'_> {
        if let Some(one) = self.one_for(text) {
            return Method::One(one);
        } else if let Some(pool) = self.pool.get() {
            if let Some(list) = pool.few_needles.get().filter(|it| text.len() <= it.max_text_len) {
                return Method::Few(list);
            }
            if let Some(list) =
                pool.many_needles.get().filter(|_| text.len() <= ManyNeedles::MAX_TEXT_LEN)
            {
                return Method::Many(list);
            }
        }
        self.build_for(text)
    }

    fn build_for(&self, text: &[u8]) -> Method<'_> {
        if let Some(one) = &self.one {
            let limit = SMALL_TEXTS_PER_PLAN * (one.max_text_len() - one.len());
            let stays_unplanned = self.pool.get().is_none() && self.can_put_off(text.len(), limit);
            return if stays_unplanned { Method::One(one) } else { Method::Scanner(self.pool()) };
        }
        let pool = self.pool();
        let (small_texts, set) = pool.compiled.small_texts();
        let needles = set.needles();
        match small_texts {
            SmallTexts::Few if pool.few_needles.get().is_none() => {
                let pass = text.len() + BYTES_PER_PASS;
                if !needles.alphabet.has_codes && self.can_put_off(pass, BYTES_PER_TABLE) {
                    return Method::Listed(list_without_tables(needles, set.level(), text));
                } else if text.len() <= BYTES_PER_TABLE {
                    pool.few_needles.get_or_init(|| FewNeedles::new(needles, set.level()));
                    return self.for_text(text);
                }
            }
            // Building takes about as long for each needle as a scanner loses on each text.
            SmallTexts::Many
                if text.len() <= ManyNeedles::MAX_TEXT_LEN
                    && !self.can_put_off(1, needles.count() as usize) =>
            {
                return Method::Many(pool.many_needles.get_or_init(|| ManyNeedles::new(needles)));
            }
            _ => {}
        }
        Method::Scanner(pool)
    }

    /// Whether `len` more can be searched in a slower way, if `limit` may be in all.
    fn can_put_off(&self, len: usize, limit: usize) -> bool {
        len <= limit && self.put_off.fetch_add(len, Ordering::Relaxed) <= limit - len
    }

    /// Returns the first match.
    #[inline(always)]
    pub fn first(&self, text: &[u8]) -> Option<Match> {
        let Some(one) = &self.one else { return self.first_of_list(text) };
        // The first match is often near the start, so that part is searched first, as a small text.
        let head = &text[..text.len().min(one.max_text_len())];
        match one.first_from(head, 0) {
            None if head.len() < text.len() => self.first_from(text, head.len() + 1 - one.len()),
            first => first.map(Match::forward),
        }
    }

    #[inline(never)]
    fn first_from(&self, text: &[u8], from: usize) -> Option<Match> {
        self.for_text(text).first(text, from)
    }

    fn first_of_list(&self, text: &[u8]) -> Option<Match> {
        let pool = self.pool();
        if let Some(list) = pool.few_needles.get().filter(|it| text.len() <= it.max_text_len) {
            return list.first(text).map(Match::forward);
        }
        let (small_texts, set) = pool.compiled.small_texts();
        let longest = set.needles().longest();
        let head_len = match small_texts {
            SmallTexts::Few => pool.few_needles.get().map_or(BYTES_PER_PASS, |it| it.max_text_len),
            SmallTexts::Many => ManyNeedles::MAX_TEXT_LEN,
            SmallTexts::One | SmallTexts::Scanner => 0,
        };
        if text.len() <= head_len || head_len < 2 * longest {
            return self.first_from(text, 0);
        }
        let head = &text[..head_len];
        let first = self.for_text(head).first(head, 0);
        // A match at a later start than this may reach past the head.
        let searched = head_len + 1 - longest.max(1);
        if first.is_some_and(|first| first.start() < searched) {
            return first;
        }
        self.first_from(text, searched)
    }
}

impl Method<'_> {
    /// Returns the first match in `text`, which must have none before `from`.
    #[inline(always)]
    fn first(self, text: &[u8], from: usize) -> Option<Match> {
        let hit = match self {
            Self::One(one) => one.first_from(text, from),
            Self::Few(list) => list.first(text),
            Self::Many(list) => list.first(text),
            Self::Listed(hits) => hits.first().copied(),
            Self::Scanner(pool) => return pool.take().cursor.first(text, from..text.len()),
        };
        hit.map(Match::forward)
    }
}

impl Clone for Methods {
    fn clone(&self) -> Self {
        let put_off = self.put_off.load(Ordering::Relaxed).into();
        Self { one: self.one.clone(), pool: self.pool.clone(), put_off }
    }
}
