//! A search that has been built, and the ways to run it.

use std::marker::PhantomData;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

use super::check::{BuildError, OptionError, ReportKind};
use super::file_options::FileOptions;
use super::plan::Plan;
use super::query::{BinaryFiles, Query};
use super::report::{Offsets, Report};
use super::twins::Twin;
use crate::input::decode::DecodePolicy;
use crate::input::tree::{Inputs, Tree};
use crate::input::{Input, Opener, Source, Unpacking, Watch};
use crate::pattern::Patterns;
use crate::pipeline::modes::counts::CountMode;
use crate::pipeline::modes::rows::{RowMode, Rows};
use crate::pipeline::{BatchSink, Criteria, Producer, ReadSettings, Search, Sink, Threads};
use crate::{Searcher, Stats};

/// A single input of up to this length is searched on the calling thread. Even setting up a pool
/// would slow such a search.
const MAX_SMALL_INPUT_LEN: u64 = 32 << 10;
const MAX_BLOCK_LEN: usize = 1 << 30;

/// A search of files whose options are known to be valid, and whose patterns have been compiled.
/// `R` is its [`Report`].
pub struct FileSearch<R: Report = Offsets> {
    pub(super) plan: Plan,
    pub(super) mode: R::Mode,
    decoding: DecodePolicy,
    stats: Arc<Mutex<Stats>>,
}

impl FileSearch {
    /// Finds every match of `searcher` in the bytes of files, and in the bytes of what is packed in
    /// them.
    pub fn new(searcher: &Searcher) -> Self {
        let rows = Rows::default();
        let plan = Plan::new(Arc::default(), &Query::default(), rows.kind())
            .expect("the default query is valid");
        let mode = RowMode { criteria: Criteria::new(searcher.clone()), rows };
        Self { plan, mode, decoding: DecodePolicy::Bytes, stats: Arc::default() }
    }
}

impl<R: Report> FileSearch<R> {
    /// Checks the query and compiles the patterns. Results refer to the patterns by their indexes.
    pub fn build(
        patterns: impl Into<Arc<Patterns>>,
        query: &Query,
        report: R,
    ) -> Result<Self, BuildError> {
        let plan = Plan::new(patterns.into(), query, report.kind())?;
        let mode = report.mode(&plan)?;
        Ok(Self { decoding: plan.decode_policy(), plan, mode, stats: Arc::default() }
            .for_new_runs())
    }

    /// Returns the same search with other file options. The compiled patterns are shared, so this
    /// is cheap.
    pub fn with_files(&self, files: FileOptions) -> Result<Self, OptionError> {
        let mut search = self.clone();
        search.plan.query.files = files;
        search.plan.query.check(None, None)?;
        Ok(search.for_new_runs())
    }

    /// Applies the file options to the criteria, and begins a new diagnosis of any primer pairs.
    fn for_new_runs(mut self) -> Self {
        let (criteria, files) = (self.mode.as_mut(), &self.plan.query.files);
        let most = if matches!(self.plan.report, ReportKind::Files) { 1 } else { u64::MAX };
        criteria.limit = files.max_count.map_or(most, |count| count.min(most));
        criteria.counts_only = files.count_only;
        if self.plan.query.amplicons {
            criteria.diagnosis = criteria.searcher.new_diagnosis().map(Arc::new);
        }
        self
    }

    /// The query that the search was built from. Its [`sequences`](Query::sequences) is set if
    /// anything implied that.
    pub fn query(&self) -> &Query {
        &self.plan.query
    }

    /// The patterns that the search was built from, followed by those of the query's
    /// [`and`](Query::and) and [`not`](Query::not).
    pub fn patterns(&self) -> &Patterns {
        &self.plan.patterns
    }

    /// Searches each input, and gives the results to `sink` in order. Returns the number of
    /// matches, lines or records. The calling thread takes part in the work.
    pub fn run(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        sink: &mut impl for<'a> Sink<R::Item<'a>>,
    ) -> u64 {
        self.run_until(Arc::default(), &mut inputs.into_iter().map(Into::into), sink)
    }

    /// Like [`Self::run`], but any wait for input is given up once `is_dropped` is set.
    pub(super) fn run_until<S: for<'a> Sink<R::Item<'a>>>(
        &self,
        is_dropped: Arc<AtomicBool>,
        inputs: &mut dyn Iterator<Item = Input>,
        sink: &mut S,
    ) -> u64 {
        let criteria = self.mode.as_ref();
        if criteria.counts_only && self.mode.is_match_count_enough() {
            // To see whether a text has a match at all, overlaps make no difference.
            let criteria = Criteria {
                no_overlap: criteria.no_overlap && criteria.limit > 1,
                ..criteria.clone()
            };
            let mut sink =
                ItemSink::<R, S, CountMode>::new(sink, |_, _, _| ControlFlow::Continue(()));
            return self.run_mode(
                &CountMode { criteria, is_per_pattern: false },
                is_dropped,
                inputs,
                &mut sink,
            );
        }
        let mut sink = ItemSink::<R, S, R::Mode>::new(sink, |sink, source, batch| {
            R::each(
                batch,
                #[inline(always)]
                |item| sink.found(source, item),
            )
        });
        self.run_mode(&self.mode, is_dropped, inputs, &mut sink)
    }

    fn run_mode<M: Search>(
        &self,
        mode: &M,
        is_dropped: Arc<AtomicBool>,
        operands: &mut dyn Iterator<Item = Input>,
        sink: BatchSink<M>,
    ) -> u64 {
        let mut settings = read_settings(&self.plan, self.decoding, is_dropped, self.stats.clone());
        let only = (operands.size_hint() == (1, Some(1))).then(|| operands.next()).flatten();
        let is_small =
            only.as_ref().and_then(Input::stated_len).is_some_and(|len| len <= MAX_SMALL_INPUT_LEN);
        if is_small && settings.block_len.is_none() {
            settings.threads = Threads::Count(1);
        }
        let files = &self.query().files;
        let mut operands = only.into_iter().chain(operands);
        let tree = files.recursive.then_some(&settings.tree);
        let inputs =
            Inputs::new(&mut operands, tree, settings.by_member, files.preprocessor.as_ref());
        mode.run(&settings, inputs, sink)
    }

    /// Returns the part of this search that finds the matches which start at these offsets of each
    /// source. In a plain file it reads little more than those offsets, so parts can run on
    /// different machines. Together they give exactly the whole.
    ///
    /// Returns None if the search cannot be cut: if it is of lines or sequences, has a limit, or
    /// drops overlapping matches.
    ///
    /// ```
    /// use wfrgrep::files::{FileSearch, Input};
    ///
    /// let search = FileSearch::new(&wfrgrep::Searcher::new("aa")?);
    /// let count = |starts| {
    ///     search.part(starts).unwrap().iter([Input::reader("text", &b"aaaaa"[..])]).count()
    /// };
    /// assert_eq!((count(0..1), count(1..u64::MAX)), (1, 3));
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn part(&self, starts: Range<u64>) -> Option<Self> {
        let gives_matches =
            matches!(self.plan.report, ReportKind::Rows(_) | ReportKind::PatternCounts);
        let mut part = (gives_matches && !self.query().sequences && self.keeps_every_match())
            .then(|| self.clone())?;
        part.mode.as_mut().starts = starts;
        Some(part)
    }

    /// Whether no match is dropped on account of an earlier one.
    fn keeps_every_match(&self) -> bool {
        !self.query().no_overlap && self.mode.as_ref().limit == u64::MAX
    }

    /// The totals over the runs that have ended, of this search and of all that were made from it.
    pub fn stats(&self) -> Stats {
        self.stats.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> crate::InstructionSet {
        self.mode.as_ref().searcher.instruction_set()
    }

    /// For [`Classes`](super::Classes) and a [`Split`](super::Split), the patterns that match the
    /// same sites as an earlier one. Records that match them get the class of that earlier pattern.
    pub fn twins(&self) -> &[Twin] {
        &self.plan.twins
    }

    /// In a search [by ID](Query::ids), the indexes of the patterns that no record has had. This
    /// covers every run so far, of this search and of all that were made from it.
    pub fn missing_ids(&self) -> Vec<usize> {
        let listed = self.plan.patterns.iter().map(|(id, _)| id);
        self.plan.ids.as_ref().map_or_else(Vec::new, |ids| ids.missing(listed))
    }
}

/// Resolves the options that say how inputs are read, for one run.
fn read_settings(
    plan: &Plan,
    decoding: DecodePolicy,
    is_dropped: Arc<AtomicBool>,
    stats: Arc<Mutex<Stats>>,
) -> ReadSettings {
    let (query, files) = (&plan.query, &plan.query.files);
    let unpacking = match () {
        () if query.is_raw() => Unpacking::Nothing,
        () if files.only_decompress && !files.archives => Unpacking::Compression,
        () => Unpacking::Everything,
    };
    let is_unpacking_chosen =
        unpacking != Unpacking::Everything || files.archives || query.sequences;
    // Grep looks for a NUL in the whole text, which its line mode does. A NUL that ends lines is no
    // sign of anything.
    let skips_binary =
        query.binary_files() == BinaryFiles::WithoutMatch && !query.grep && !query.null_data;
    let opener = Opener {
        unpacking,
        max_unpacked: files.max_unpacked,
        decoding,
        skips_binary,
        skips_packed: skips_binary && !is_unpacking_chosen,
    };
    ReadSettings {
        opener: if query.is_raw() { opener.without_unpacking() } else { opener },
        unpacks_devices: is_unpacking_chosen,
        by_member: files.archives,
        counts_links: files.archives && files.count_only,
        searches_names: !query.sequences && !query.invert_match,
        needed_record_len: plan.needed_record_len(),
        tree: Tree {
            globs: files.globs.clone(),
            obeys_ignore_files: files.gitignore,
            follows_links: files.follow_links,
            reads_devices: files.read_devices,
            selection: Arc::default(),
        },
        outputs: files.outputs.clone(),
        watch: Watch {
            token: files.cancel.clone(),
            bytes_read: files.bytes_read.clone(),
            is_dropped,
            ..Watch::default()
        },
        threads: files.chosen_threads(),
        block_len: files.block_len.map(|len| len.clamp(1, MAX_BLOCK_LEN)),
        route: files.route,
        stats,
    }
}

impl<R: Report> Clone for FileSearch<R> {
    fn clone(&self) -> Self {
        Self {
            plan: self.plan.clone(),
            mode: self.mode.clone(),
            decoding: self.decoding,
            stats: self.stats.clone(),
        }
    }
}

impl<R: Report> fmt::Debug for FileSearch<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileSearch")
            .field("searcher", &self.mode.as_ref().searcher)
            .finish_non_exhaustive()
    }
}

/// Gives the batches of the mode `P` to a sink that takes the results of the report `R` one at a
/// time.
struct ItemSink<'s, R, S, P: Producer> {
    sink: &'s mut S,
    deliver: Deliver<S, P>,
    report: PhantomData<fn() -> R>,
}

/// The loop over the results of a batch. The sink's own code is compiled into it.
type Deliver<S, P> = for<'a> fn(&mut S, &Source, <P as Producer>::Batch<'a>) -> ControlFlow<()>;

impl<'s, R, S, P: Producer> ItemSink<'s, R, S, P> {
    fn new(sink: &'s mut S, deliver: Deliver<S, P>) -> Self {
        Self { sink, deliver, report: PhantomData }
    }
}

impl<'a, R: Report, S: Sink<R::Item<'a>>, P: Producer> Sink<P::Batch<'a>>
    for ItemSink<'_, R, S, P>
{
    fn found(&mut self, source: &Source, batch: P::Batch<'a>) -> ControlFlow<()> {
        (self.deliver)(self.sink, source, batch)
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.sink.error(source, error)
    }

    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.sink.warning(source, text)
    }

    fn unopened(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.sink.unopened(source, error)
    }

    fn begin(&mut self, source: &Source) {
        self.sink.begin(source);
    }

    fn end(&mut self, source: &Source, count: u64) {
        self.sink.end(source, count);
    }

    fn tick(&mut self, is_waiting: bool) -> ControlFlow<()> {
        self.sink.tick(is_waiting)
    }

    fn finish(&mut self) {
        self.sink.finish();
    }
}
