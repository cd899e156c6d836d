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
use crate::engine::{
    FewNeedles, Hit, InstructionSet, ManyNeedles, OneNeedle, first_without_tables,
    list_without_tables,
};
use crate::needle::{Needles, Utf};

/// Compiling one pattern and planning its search take about as long as searching this many small
/// texts of the greatest length.
const SMALL_TEXTS_PER_PLAN: usize = 24;
/// Building Teddy's tables takes about as long, for each needle, as a pass over this many bytes.
const BYTES_PER_TABLE: usize = 12 << 10;
/// A pass for one needle costs as much as this many bytes, however short its text is.
const BYTES_PER_PASS: usize = 1 << 10;
/// Before Teddy's tables are built, this much of a text is searched for its first match.
const HEAD_LEN: usize = 8 << 10;

/// A searcher's ways to search. It has `one` or `pool` from the start, or both.
#[derive(Clone)]
pub(super) struct Methods {
    /// The search of small texts for one plain pattern.
    one: Option<OneNeedle>,
    pool: OnceLock<Arc<ScannerPool>>,
    /// How many bytes have been searched in a slower way to put off building.
    put_off: Allowance,
    /// How many stretches of long texts have been searched for a first match, to put off planning.
    stretches: Allowance,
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
    #[inline(always)]
    pub fn of_pool(pool: Arc<ScannerPool>) -> Self {
        Self {
            one: pool.one_needle.clone(),
            pool: pool.into(),
            put_off: Allowance::default(),
            stretches: Allowance::default(),
        }
    }

    #[inline(always)]
    pub fn of_one(needle: OneNeedle) -> Self {
        Self {
            one: Some(needle),
            pool: OnceLock::new(),
            put_off: Allowance::default(),
            stretches: Allowance::default(),
        }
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
            let stays_unplanned =
                self.pool.get().is_none() && self.put_off.spend(text.len(), limit);
            return if stays_unplanned { Method::One(one) } else { Method::Scanner(self.pool()) };
        }
        let pool = self.pool();
        let (small_texts, set) = pool.compiled.small_texts();
        let needles = set.needles();
        match small_texts {
            SmallTexts::Few if pool.few_needles.get().is_none() => {
                if self.can_put_off_teddy(needles, text) {
                    return Method::Listed(list_without_tables(needles, set.level(), text));
                } else if text.len() <= BYTES_PER_TABLE {
                    pool.few_needles.get_or_init(|| FewNeedles::new(needles, set.level()));
                    return self.for_text(text);
                }
            }
            SmallTexts::Many if text.len() <= ManyNeedles::MAX_TEXT_LEN => {
                return Method::Many(pool.many_needles.get_or_init(|| ManyNeedles::new(needles)));
            }
            _ => {}
        }
        Method::Scanner(pool)
    }

    /// Whether `text` is to be searched with a pass for each needle.
    fn can_put_off_teddy(&self, needles: &Needles, text: &[u8]) -> bool {
        !needles.alphabet.has_codes
            && self.put_off.spend(text.len() + BYTES_PER_PASS, BYTES_PER_TABLE)
    }

    pub fn count(&self, text: &[u8]) -> u64 {
        match self.for_text(text) {
            Method::One(one) => one.count(text),
            Method::Few(list) => list.count(text),
            Method::Many(list) => list.count(text),
            Method::Listed(hits) => hits.len() as u64,
            Method::Scanner(pool) => pool.take().count_in(text, 0..text.len()),
        }
    }

    /// Returns the first match. It is often near the start, so that part is searched first, as a
    /// small text is.
    #[inline(always)]
    pub fn first(&self, text: &[u8]) -> Option<Match> {
        match self.first_nearby(text) {
            Ok(hit) => Some(Match::forward(hit)),
            Err(searched) if searched < text.len() => self.first_from(text, searched),
            Err(_) => None,
        }
    }

    /// Searches the leading starts of `text`, and returns the first match or else their number.
    #[inline(always)]
    fn first_nearby(&self, text: &[u8]) -> Result<Hit, usize> {
        if let Some(one) = &self.one {
            return one.first(text);
        }
        match self.pool.get().and_then(|pool| pool.few_needles.get()) {
            Some(list) => list.first(text),
            None => self.first_nearby_without_teddy(text),
        }
    }

    #[inline(never)]
    fn first_nearby_without_teddy(&self, text: &[u8]) -> Result<Hit, usize> {
        let pool = self.pool();
        let (small_texts, set) = pool.compiled.small_texts();
        let (needles, head) = (set.needles(), &text[..text.len().min(HEAD_LEN)]);
        match small_texts {
            SmallTexts::Many => {
                pool.many_needles.get_or_init(|| ManyNeedles::new(needles)).first(text)
            }
            SmallTexts::Few if 2 * needles.longest() > HEAD_LEN => Err(0),
            SmallTexts::Few if self.can_put_off_teddy(needles, head) => {
                // A match at a later start than this may reach past the head.
                let end =
                    if head.len() < text.len() { HEAD_LEN - needles.longest() } else { text.len() };
                first_without_tables(needles, set.level(), head)
                    .filter(|it| it.start < end)
                    .ok_or(end)
            }
            SmallTexts::Few => {
                pool.few_needles.get_or_init(|| FewNeedles::new(needles, set.level())).first(text)
            }
            SmallTexts::One | SmallTexts::Scanner => Err(0),
        }
    }

    /// Returns the first match in `text`, which must have none before `from`.
    #[inline(never)]
    fn first_from(&self, text: &[u8], mut from: usize) -> Option<Match> {
        while from > 0 && from < text.len() && self.stretches.spend(1, SMALL_TEXTS_PER_PLAN) {
            match self.first_nearby(&text[from..]) {
                Ok(hit) => return Some(Match::forward(hit).at(from + hit.start)),
                Err(searched) => from += searched,
            }
        }
        (from < text.len()).then(|| self.pool().take().cursor.first(text, from..text.len()))?
    }
}

/// Counts the work that all threads have done in a slower way, to put off building something.
#[derive(Default)]
struct Allowance(AtomicUsize);

impl Allowance {
    /// Counts `amount` more, and returns true, if the total stays within `limit`.
    fn spend(&self, amount: usize, limit: usize) -> bool {
        // The load spares threads that share a searcher from writing to it for ever.
        let is_within = |spent: usize| spent.saturating_add(amount) <= limit;
        is_within(self.0.load(Ordering::Relaxed))
            && is_within(self.0.fetch_add(amount, Ordering::Relaxed))
    }
}

impl Clone for Allowance {
    fn clone(&self) -> Self {
        Self(self.0.load(Ordering::Relaxed).into())
    }
}
