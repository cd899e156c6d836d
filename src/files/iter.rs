//! Runs a search of files on another thread, and returns its results as an iterator: in batches, or
//! one at a time.

use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fmt, io};

use super::report::Report;
use super::search::FileSearch;
use crate::input::{Input, Source, clone_error};
use crate::pipeline::Sink;

/// The search may be this many events ahead of the iterator, which bounds the memory that they
/// hold.
const MAX_WAITING_EVENTS: usize = 2;
/// A `Vec` of results is sent once it has this many.
const MAX_VEC_LEN: usize = 1024;
/// A `Vec` of results is also sent as soon as one of them owns more than this many bytes.
const MAX_SMALL_ITEM_SIZE: usize = 4096;

/// A source that could not be searched, or not all of it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// The source that failed.
    pub source: Source,
    /// The cause. [`Fault::of`](super::Fault::of) tells the causes apart.
    pub error: io::Error,
    /// Whether the source is only a closed or encrypted file that the search came across; see
    /// [`Sink::unopened`].
    pub is_unopened: bool,
}

impl Error {
    fn new(source: Source, error: io::Error) -> Self {
        Self { source, error, is_unopened: false }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.source, self.error)
    }
}

impl std::error::Error for Error {}

/// Collects consecutive results of one source, on the search's thread. A `Vec` of results is a
/// batch. A type of your own is faster if it copies only what it needs of each result.
pub trait Batch<R: Report>: Default + Send + 'static {
    /// Adds a result, and returns whether the batch is now full.
    fn add(&mut self, item: R::Item<'_>) -> bool;
}

impl<R: Report> Batch<R> for Vec<R::Item<'static>> {
    fn add(&mut self, item: R::Item<'_>) -> bool {
        let is_big = R::size(&item) > MAX_SMALL_ITEM_SIZE;
        self.push(R::into_owned(item));
        is_big || self.len() == MAX_VEC_LEN
    }
}

/// An item of [`Events`]. `B` is the type of its batches.
#[derive(Debug)]
pub enum Event<B> {
    /// One or more results, and the source that they were found in.
    Results(Arc<Source>, B),
    /// A source that was searched but may be incomplete, and the reason; see [`Sink::warning`].
    Warning(Source, String),
    /// A source failed. The search goes on with the next one.
    Error(Error),
}

/// The iterator of [`FileSearch::events`].
pub struct Events<B> {
    /// The last message is None.
    receiver: Receiver<Option<Event<B>>>,
    /// The search's thread, or the reason why it could not be started. It is None once the last
    /// event has been taken.
    thread: Option<io::Result<JoinHandle<u64>>>,
    is_dropped: Arc<AtomicBool>,
}

/// The iterator of [`FileSearch::iter`]. After an error it goes on with the next source.
pub struct Iter<R: Report> {
    events: Events<Vec<R::Item<'static>>>,
    /// The source of `items`.
    source: Arc<Source>,
    items: std::vec::IntoIter<R::Item<'static>>,
}

impl<R: Report> FileSearch<R> {
    /// Returns the results that [`run`](Self::run) would give a sink. A warning comes as an error
    /// of the kind `Unsupported`. The search runs a little ahead of the iterator, and ends when
    /// that is dropped.
    pub fn iter(&self, inputs: impl IntoIterator<Item = impl Into<Input>>) -> Iter<R> {
        Iter { events: self.events(inputs), source: Arc::default(), items: Vec::new().into_iter() }
    }

    /// Like [`iter`](Self::iter), but results come in batches, warnings are kept apart from errors,
    /// and a wait can have a timeout.
    ///
    /// ```
    /// use wfrgrep::files::{Event, FileSearch, Found, Input};
    ///
    /// let search = FileSearch::new(&wfrgrep::Searcher::new("a")?);
    /// let mut count = 0;
    /// for event in search.events::<Vec<Found>>([Input::reader("fruit", &b"banana"[..])]) {
    ///     match event {
    ///         Event::Results(_, matches) => count += matches.len(),
    ///         Event::Warning(source, text) => eprintln!("{source}: {text}"),
    ///         Event::Error(error) => return Err(error.into()),
    ///     }
    /// }
    /// assert_eq!(count, 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn events<B: Batch<R>>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
    ) -> Events<B> {
        let (search, inputs) = (self.clone(), Vec::from_iter(inputs.into_iter().map(Into::into)));
        let is_dropped = Arc::<AtomicBool>::default();
        let (sender, receiver) = mpsc::sync_channel(MAX_WAITING_EVENTS);
        let mut sink = EventSink::<R, B> {
            sender,
            source: Arc::default(),
            batch: None,
            is_dropped: is_dropped.clone(),
            report: PhantomData,
        };
        let run =
            move || search.run_until(sink.is_dropped.clone(), &mut inputs.into_iter(), &mut sink);
        Events { receiver, thread: Some(thread::Builder::new().spawn(run)), is_dropped }
    }
}

impl<B> Events<B> {
    /// Like `next`, but returns `Pending` if no event arrives within `timeout`. The search goes on
    /// meanwhile.
    pub fn next_timeout(&mut self, timeout: Duration) -> Poll<Option<Event<B>>> {
        if self.thread.is_none() {
            return Poll::Ready(None);
        }
        Poll::Ready(match self.receiver.recv_timeout(timeout) {
            Ok(Some(event)) => Some(event),
            Ok(None) => {
                // The thread is not joined, because it may be blocked in a read whose result is no
                // longer wanted.
                self.thread = None;
                None
            }
            Err(RecvTimeoutError::Timeout) => return Poll::Pending,
            Err(RecvTimeoutError::Disconnected) => self.failure(),
        })
    }

    /// Reports why the search ended without its last message: its thread could not be started, or
    /// has panicked.
    fn failure(&mut self) -> Option<Event<B>> {
        match self.thread.take()?.map(JoinHandle::join) {
            Err(error) => Some(Event::Error(Error::new(Source::default(), error))),
            Ok(Err(panic)) => std::panic::resume_unwind(panic),
            Ok(Ok(_)) => None,
        }
    }
}

impl<B> Iterator for Events<B> {
    type Item = Event<B>;

    fn next(&mut self) -> Option<Event<B>> {
        loop {
            if let Poll::Ready(event) = self.next_timeout(Duration::MAX) {
                return event;
            }
        }
    }
}

impl<B> FusedIterator for Events<B> {}

impl<B> Drop for Events<B> {
    fn drop(&mut self) {
        self.is_dropped.store(true, Relaxed);
    }
}

impl<R: Report> Iterator for Iter<R> {
    type Item = Result<(Arc<Source>, R::Item<'static>), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(item) = self.items.next() {
                return Some(Ok((self.source.clone(), item)));
            }
            match self.events.next()? {
                Event::Results(source, items) => {
                    (self.source, self.items) = (source, items.into_iter())
                }
                Event::Warning(source, text) => {
                    return Some(Err(Error::new(
                        source,
                        io::Error::new(io::ErrorKind::Unsupported, text),
                    )));
                }
                Event::Error(error) => return Some(Err(error)),
            }
        }
    }
}

impl<R: Report> FusedIterator for Iter<R> {}

/// The sink that sends a search's results to its [`Events`].
struct EventSink<R, B> {
    sender: SyncSender<Option<Event<B>>>,
    source: Arc<Source>,
    /// The results of `source` that have not been sent, if there are any.
    batch: Option<B>,
    is_dropped: Arc<AtomicBool>,
    report: PhantomData<fn() -> R>,
}

impl<R, B> EventSink<R, B> {
    /// Sends the waiting results, and then `event`. Breaks if the iterator has been dropped.
    fn flush(&mut self, event: Option<Event<B>>) -> ControlFlow<()> {
        let results = self.batch.take().map(|batch| Event::Results(self.source.clone(), batch));
        let is_sent =
            results.into_iter().chain(event).all(|event| self.sender.send(Some(event)).is_ok());
        if is_sent && !self.is_dropped.load(Relaxed) { Continue(()) } else { Break(()) }
    }
}

impl<'a, R: Report, B: Batch<R>> Sink<R::Item<'a>> for EventSink<R, B> {
    #[inline]
    fn found(&mut self, _: &Source, item: R::Item<'a>) -> ControlFlow<()> {
        if self.batch.get_or_insert_default().add(item) { self.flush(None) } else { Continue(()) }
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.flush(Some(Event::Error(Error::new(source.clone(), clone_error(error)))))
    }

    fn unopened(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        let error = Error { is_unopened: true, ..Error::new(source.clone(), clone_error(error)) };
        self.flush(Some(Event::Error(error)))
    }

    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.flush(Some(Event::Warning(source.clone(), text.into())))
    }

    fn begin(&mut self, source: &Source) {
        // If the iterator has been dropped, the next tick ends the search.
        let _ = self.flush(None);
        self.source = source.clone().into();
    }

    fn tick(&mut self, _: bool) -> ControlFlow<()> {
        self.flush(None)
    }

    fn finish(&mut self) {
        if self.flush(None).is_continue() {
            // If the iterator has been dropped since, nobody waits for the last message.
            let _ = self.sender.send(None);
        }
    }
}
