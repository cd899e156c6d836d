//! Chooses how a searcher searches a slice, and builds no more than its texts repay.
//!
//! Building a table can take longer than searching a line. So each step up is put off until the
//! searches without it have taken about as long as the step does, which at worst doubles the time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::compiled::{Compiled, Options};
use super::pool::ScannerPool;
use super::sets::{CompiledSets, PatternSet};
use crate::engine::{Hit, InstructionSet, OneNeedle, SmallSearch, list_without_tables};
use crate::needle::Utf;

/// Compiling one pattern and planning its search take about as long as searching this many bytes
/// without a plan.
const BYTES_PER_PLAN: usize = 512 << 10;
/// Building Teddy's tables takes about as long, for each needle, as a pass over this many bytes.
const BYTES_PER_TABLE: usize = 12 << 10;
/// A pass for one needle costs as much as this many bytes, however short its text is.
const BYTES_PER_PASS: usize = 1 << 10;

/// The means of a searcher. It begins with `small` or with `pool`, and makes the other when needed.
pub(super) struct Methods {
    /// The search for one plain pattern.
    one: Option<SmallSearch>,
    pool: OnceLock<Arc<ScannerPool>>,
    /// How many bytes have been searched in a slower way to put off building.
    put_off: AtomicUsize,
}

/// How one text is searched.
pub(super) enum Method<'a> {
    Small(&'a SmallSearch),
    /// The text has been searched already, and these are all its matches.
    Listed(Vec<Hit>),
    Scanner(&'a Arc<ScannerPool>),
}

impl Methods {
    pub fn of_sets(compiled: CompiledSets) -> Self {
        let is_one = |set: &&Compiled| set.needles().count() == 1;
        Self {
            one: compiled.for_small_texts().filter(is_one).map(Compiled::small_search),
            pool: Arc::new(ScannerPool::new(compiled)).into(),
            put_off: AtomicUsize::new(0),
        }
    }

    #[inline]
    pub fn of_one(needle: OneNeedle) -> Self {
        Self { one: Some(SmallSearch::One(needle)), pool: OnceLock::new(), put_off: 0.into() }
    }

    #[inline]
    pub fn pool(&self) -> &Arc<ScannerPool> {
        self.pool.get_or_init(|| {
            let Some(SmallSearch::One(one)) = &self.one else {
                unreachable!("only a searcher for one needle begins without a pool")
            };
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

    /// Returns the small search if it has been built.
    #[inline(always)]
    pub fn built_small(&self) -> Option<&SmallSearch> {
        self.one.as_ref().or_else(|| self.pool.get()?.small.get())
    }

    #[inline(always)]
    pub fn for_text(&self, text: &[u8]) -> Method<'_> {
        match self.built_small() {
            Some(small) if text.len() <= small.max_text_len() => Method::Small(small),
            _ => self.for_other_text(text),
        }
    }

    fn for_other_text(&self, text: &[u8]) -> Method<'_> {
        let Some(pool) = self.pool.get() else {
            // A long needle takes longer to plan for, but is also slower in repetitive text.
            let small = self.one.as_ref().filter(|it| text.len() / 16 <= it.max_text_len());
            return match small {
                Some(small) if self.can_put_off(text.len(), BYTES_PER_PLAN) => Method::Small(small),
                _ => Method::Scanner(self.pool()),
            };
        };
        let Some(set) = pool.compiled.for_small_texts().filter(|_| self.built_small().is_none())
        else {
            return Method::Scanner(pool);
        };
        let needles = set.needles();
        if !needles.alphabet.has_codes
            && self.can_put_off(text.len() + BYTES_PER_PASS, BYTES_PER_TABLE)
        {
            return Method::Listed(list_without_tables(needles, set.level(), text));
        }
        pool.small.get_or_init(|| set.small_search());
        self.for_text(text)
    }

    /// Whether `len` more bytes can be searched in a slower way, if `limit` bytes may be in all.
    fn can_put_off(&self, len: usize, limit: usize) -> bool {
        len <= limit && self.put_off.fetch_add(len, Ordering::Relaxed) <= limit - len
    }
}

impl Clone for Methods {
    fn clone(&self) -> Self {
        let put_off = self.put_off.load(Ordering::Relaxed).into();
        Self { one: self.one.clone(), pool: self.pool.clone(), put_off }
    }
}
