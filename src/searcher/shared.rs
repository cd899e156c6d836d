//! What the clones of a searcher share, and the choice between its two ways to search a slice.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::compiled::{Compiled, Options};
use super::pool::IdleScanners;
use super::sets::{CompiledSets, PatternSet};
use crate::engine::{InstructionSet, SmallSearch};
use crate::needle::{Alphabet, Utf};

/// Compiling one pattern and planning its search take about as long as a [`SmallSearch`] needs for
/// this many times its longest small text. So that much is searched before anything is compiled.
const SMALL_TEXTS_PER_PLAN: usize = 16;

/// A searcher is built with either `small` or `compiled`, and makes the other when first needed.
pub(super) struct Shared {
    /// This holds None if the patterns or the options need a scanner even for a small text.
    small: OnceLock<Option<SmallSearch>>,
    compiled: OnceLock<Arc<CompiledSets>>,
    /// The options of the first set of patterns.
    pub options: Options,
    /// How many bytes of longer texts `small` has searched because nothing was compiled yet.
    unplanned_bytes: AtomicUsize,
    pub idle: IdleScanners,
}

impl Shared {
    pub fn of_sets(compiled: CompiledSets) -> Self {
        Self {
            options: compiled.options().clone(),
            small: OnceLock::new(),
            compiled: Arc::new(compiled).into(),
            unplanned_bytes: AtomicUsize::new(0),
            idle: IdleScanners::default(),
        }
    }

    /// `options` must [allow the pattern to be deferred](Options::can_defer).
    #[inline]
    pub fn deferred(pattern: &[u8], options: &Options) -> Self {
        let alphabet = Alphabet { ignore_case: options.ignores_case(), ..Alphabet::default() };
        let level = InstructionSet::level(options.max_instruction_set);
        Self {
            options: options.clone(),
            small: Some(SmallSearch::for_one(pattern, alphabet, level)).into(),
            compiled: OnceLock::new(),
            unplanned_bytes: AtomicUsize::new(0),
            idle: IdleScanners::default(),
        }
    }

    pub fn compiled(&self) -> &Arc<CompiledSets> {
        self.compiled.get_or_init(|| {
            let small = self.small.get().and_then(Option::as_ref);
            let pattern = small.and_then(SmallSearch::only_needle).expect("a pattern was deferred");
            let compiled = Compiled::new(&self.options, [(pattern, [], Utf::Utf8)].into_iter())
                .expect("only a valid pattern is deferred");
            let sets = vec![PatternSet { compiled, indexes: None }];
            Arc::new(CompiledSets { sets, products: None })
        })
    }

    #[inline]
    pub fn small(&self) -> Option<&SmallSearch> {
        self.small.get_or_init(|| self.compiled().small_search()).as_ref()
    }

    /// Returns the small search if it should search all of `text`.
    #[inline]
    pub fn small_for(&self, text: &[u8]) -> Option<&SmallSearch> {
        self.small().filter(|small| {
            text.len() <= small.max_text_len || self.can_put_off_planning(small, text.len())
        })
    }

    fn can_put_off_planning(&self, small: &SmallSearch, len: usize) -> bool {
        let allowed =
            (SMALL_TEXTS_PER_PLAN * (small.max_text_len - small.longest)).checked_sub(len);
        self.compiled.get().is_none()
            && allowed.is_some_and(|it| self.unplanned_bytes.fetch_add(len, Ordering::Relaxed) < it)
    }
}
