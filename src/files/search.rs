//! A validated search, and the settings that any search may have.

use std::marker::PhantomData;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

use rayon::ThreadPool;

use super::iter::Iter;
use super::plan::{Counting, Plan};
use super::query::Query;
use super::report::{Offsets, Report};
use super::twins::Twin;
use crate::input::tree::Globs;
use crate::input::{CancelToken, Input, Route, Source, Unpacking};
use crate::pattern::{self, Patterns};
use crate::pipeline::results::Results;
use crate::pipeline::{AnySink, Reading, Sink, Threads};
use crate::sys::FileId;
use crate::{Match, Searcher, Stats};

/// A search of files that is known to be valid. `R` is what it reports.
pub struct FileSearch<R = Offsets> {
    settings: Settings,
    report: PhantomData<fn() -> R>,
}

#[derive(Clone)]
struct Settings {
    plan: Plan,
    counting: Counting,
    reading: Reading,
    /// None unless they have been set.
    decompresses: Option<bool>,
    opens_archives: Option<bool>,
    is_recursive: bool,
    stats: Arc<Mutex<Stats>>,
}

impl FileSearch {
    /// Finds every match of `searcher` in the bytes of files and of what is packed in them, with a thread for each core.
    pub fn new(searcher: &Searcher) -> Self {
        Self::of_plan(Plan::of_searcher(searcher))
    }
}

impl<R: Report> FileSearch<R> {
    /// Finds `patterns`, whose indexes its results give.
    pub fn build(patterns: impl Into<Arc<Patterns>>, query: &Query, report: R) -> Result<Self, pattern::Error> {
        Ok(Self::of_plan(Plan::new(&patterns.into(), query, report.request())?))
    }

    fn of_plan(plan: Plan) -> Self {
        let counting = Counting { is_overlapping: true, limit: u64::MAX, counts_only: false };
        let settings = Settings {
            plan,
            counting,
            reading: Reading::default(),
            decompresses: None,
            opens_archives: None,
            is_recursive: true,
            stats: Arc::default(),
        };
        Self { settings, report: PhantomData }
    }

    /// Searches each file, and every regular file below each directory, sorted by name. Returns the number of matches,
    /// lines or records. This thread takes part in the work.
    pub fn run(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        sink: &mut impl for<'a> Sink<R::Item<'a>>,
    ) -> u64 {
        self.settings.run(&mut inputs.into_iter().map(Into::into), &mut Adapter::<R, _> { sink, report: PhantomData })
    }

    /// The results that [`run`](Self::run) would give a sink. The search keeps a little ahead, and ends when this is dropped.
    pub fn iter(&self, inputs: impl IntoIterator<Item = impl Into<Input>>) -> Iter<R> {
        let mut search = self.clone();
        let watch = &mut search.settings.reading.watch;
        watch.is_dropped = Arc::default();
        Iter::start(watch.is_dropped.clone(), search, inputs.into_iter().map(Into::into).collect())
    }

    /// The part of this search that finds the matches which start at these offsets of each source. It reads little more than
    /// those of a plain file, so parts can run on different machines, and together give exactly the whole.
    ///
    /// None if the search cannot be cut: if it is of lines or sequences, has a limit, or keeps matches from overlapping.
    ///
    /// ```
    /// use wfrgrep::files::{FileSearch, Input};
    ///
    /// let search = FileSearch::new(&wfrgrep::Searcher::new("aa")?);
    /// let count = |starts| search.part(starts).unwrap().iter([Input::reader("text", &b"aaaaa"[..])]).count();
    /// assert_eq!((count(0..1), count(1..u64::MAX)), (1, 3));
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn part(&self, starts: Range<u64>) -> Option<Self> {
        let Settings { plan, counting, .. } = &self.settings;
        let mut part = (plan.can_be_cut() && counting.keeps_all()).then(|| self.clone())?;
        part.settings.plan.criteria.starts = starts;
        Some(part)
    }

    /// The searcher that finds the same matches in a slice, or in one record's bare residues of the patterns' own molecule. None
    /// if it would find others: with words, encodings, a range, circles or a limit, or if matches must not overlap.
    pub fn searcher(&self) -> Option<&Searcher> {
        let Settings { plan, counting, .. } = &self.settings;
        (plan.is_searcher_enough() && counting.keeps_all()).then_some(&plan.criteria.searcher)
    }

    /// The matches in a short text, or in one record's bare residues, found on this thread at once. Unlike the
    /// [`searcher`](Self::searcher) it serves words, encodings, ranges and limits. None for circles, lines and records.
    pub fn find_in(&self, text: &[u8]) -> Option<Vec<Match>> {
        self.settings.plan.find_in(self.settings.counting, text)
    }

    /// Totals over the runs of this search and its clones that have ended.
    pub fn stats(&self) -> Stats {
        self.settings.stats.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> crate::InstructionSet {
        self.settings.plan.criteria.searcher.instruction_set()
    }

    /// Among [`Classes`](super::Classes) and in a [`Split`](super::Split), the patterns that have the same bases as an earlier
    /// one, which is the class of both. Case and U for T make no difference where they make none to a match, and nor does
    /// the strand.
    pub fn twins(&self) -> &[Twin] {
        &self.settings.plan.twins
    }

    /// In a search [by ID](super::Records::by_id), the indexes of the patterns that no record has had, in any run of this
    /// search or of its clones.
    pub fn missing_ids(&self) -> Vec<usize> {
        self.settings.plan.missing_ids()
    }

    fn set(&mut self, change: impl FnOnce(&mut Settings)) -> &mut Self {
        change(&mut self.settings);
        self
    }

    /// If off, finds the matches of [`Searcher::find_non_overlapping`].
    pub fn overlapping(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.counting.is_overlapping = yes)
    }

    /// Stops each source after so many matches, lines or records.
    pub fn limit(&mut self, count: u64) -> &mut Self {
        self.set(|it| it.counting.limit = count)
    }

    /// Gives no matches, lines or records, but only their number, to [`Sink::end`]. That is often far faster.
    pub fn count_only(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.counting.counts_only = yes)
    }

    /// By default compressed files and archives are opened, but for block devices. If this is on, only compression is taken
    /// off: a tar, cpio or ar is then bytes, and a zip or 7z an error. If it is off, every file is the bytes that are stored.
    pub fn decompress(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.decompresses = Some(yes))
    }

    /// If on, counts, limits and globs speak of each member of an archive, whatever [`decompress`](Self::decompress) says. By
    /// default they speak of its file. If off, no archive is opened.
    pub fn archives(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.opens_archives = Some(yes))
    }

    /// Lets each input unpack to so many bytes, all its levels together. The default is 4 GiB plus 10,000 times its size.
    pub fn max_unpacked(&mut self, len: u64) -> &mut Self {
        self.set(|it| it.reading.opener.max_unpacked = Some(len))
    }

    /// Takes a source with a NUL in its first 32 KiB for empty. So it does a packed file, unless it is of sequences or
    /// [`decompress`](Self::decompress) or [`archives`](Self::archives) has been set.
    pub fn skip_binary(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.reading.opener.skips_binary = yes)
    }

    /// If off, a directory is an error.
    pub fn recursive(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.is_recursive = yes)
    }

    /// In directories, skips hidden files and what ignore files list. Git is run to read its configuration.
    pub fn gitignore(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.reading.tree.obeys_ignore_files = yes)
    }

    /// In directories, follows links.
    pub fn follow_links(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.reading.tree.follows_links = yes)
    }

    /// In directories, reads FIFOs and devices too.
    pub fn read_devices(&mut self, yes: bool) -> &mut Self {
        self.set(|it| it.reading.tree.reads_devices = yes)
    }

    /// Filters the files of directories, and under [`archives`](Self::archives) the members too.
    pub fn globs(&mut self, globs: impl Into<Arc<Globs>>) -> &mut Self {
        self.set(|it| it.reading.tree.globs = globs.into())
    }

    /// Never reads these files, which receive the results. Meeting one is an error.
    pub fn outputs(&mut self, files: impl IntoIterator<Item = FileId>) -> &mut Self {
        self.set(|it| it.reading.outputs = files.into_iter().collect())
    }

    /// Uses so many threads, at most 64. 0, the default, uses the rayon pool that the caller runs in. Outside any it is
    /// `RAYON_NUM_THREADS`, or else one for each core.
    pub fn threads(&mut self, count: usize) -> &mut Self {
        self.set(|it| it.reading.threads = if count == 0 { Threads::Usual } else { Threads::Count(count) })
    }

    /// Uses this pool. The calling thread takes the place of one of its threads.
    pub fn pool(&mut self, pool: Arc<ThreadPool>) -> &mut Self {
        self.set(|it| it.reading.threads = Threads::Pool(pool))
    }

    /// Ends when `token` is cancelled.
    pub fn cancel_with(&mut self, token: &CancelToken) -> &mut Self {
        self.set(|it| it.reading.watch.token = token.clone())
    }

    /// Adds the stored bytes that it reads to `counter` as it goes, as for a progress bar.
    pub fn count_bytes_in(&mut self, counter: Arc<AtomicU64>) -> &mut Self {
        self.set(|it| it.reading.watch.bytes_read = Some(counter))
    }

    /// Lets big files be mapped, which takes a signal handler.
    pub fn route(&mut self, route: Route) -> &mut Self {
        self.set(|it| it.reading.route = route)
    }

    /// Searches blocks of this length, from 1 byte to 1 GiB, in place of one that suits the patterns. It changes no result.
    pub fn block_len(&mut self, len: usize) -> &mut Self {
        self.set(|it| it.reading.block_len = Some(len.clamp(1, 1 << 30)))
    }
}

impl Settings {
    fn reading(&self) -> Reading {
        let mut reading = self.reading.clone();
        reading.opener.unpacking = match (self.decompresses, self.opens_archives) {
            (_, Some(true)) | (None, None) => Unpacking::Everything,
            (Some(false), _) => Unpacking::Nothing,
            _ => Unpacking::Compression,
        };
        reading.by_member = self.opens_archives == Some(true);
        reading.counts_links = reading.by_member && self.counting.counts_only;
        self.plan.prepare(&mut reading);
        reading.unpacks_devices = self.decompresses.is_some() || self.opens_archives.is_some() || reading.opener.parses;
        reading.opener.skips_packed = reading.opener.skips_binary && !reading.unpacks_devices;
        reading
    }

    fn run(&self, operands: &mut dyn Iterator<Item = Input>, sink: AnySink) -> u64 {
        /// Even counting the cores takes a twentieth of the time for a search of so little.
        const SMALL: u64 = 32 << 10;
        let mut reading = self.reading();
        reading.watch.is_stopped = Arc::default();
        reading.tree.selection = Arc::default();
        let only = (operands.size_hint() == (1, Some(1))).then(|| operands.next()).flatten();
        if only.as_ref().and_then(Input::stated_len).is_some_and(|len| len <= SMALL) && reading.block_len.is_none() {
            reading.threads = Threads::Count(1);
        }
        let mut inputs = only.into_iter().chain(operands).flat_map(|input| match self.is_recursive {
            true => reading.tree.expand(input, reading.by_member),
            false => Box::new(std::iter::once(Some(input))),
        });
        let outcome = self.plan.run(self.counting, &reading, &mut inputs, sink);
        self.stats.lock().unwrap_or_else(PoisonError::into_inner).add(&outcome.stats);
        outcome.count
    }
}

impl<R> Clone for FileSearch<R> {
    fn clone(&self) -> Self {
        Self { settings: self.settings.clone(), report: PhantomData }
    }
}

impl<R> fmt::Debug for FileSearch<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileSearch").field("searcher", &self.settings.plan.criteria.searcher).finish_non_exhaustive()
    }
}

/// Gives a sink its own kind of result, one at a time. The sink's code is compiled into the loop over them.
struct Adapter<'s, R, S> {
    sink: &'s mut S,
    report: PhantomData<fn() -> R>,
}

impl<'a, R: Report, S: Sink<R::Item<'a>>> Sink<Results<'a>> for Adapter<'_, R, S> {
    fn found(&mut self, source: &Source, results: Results<'a>) -> ControlFlow<()> {
        R::each(
            results,
            #[inline(always)]
            |item| self.sink.found(source, item),
        )
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.sink.error(source, error)
    }

    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.sink.warning(source, text)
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
