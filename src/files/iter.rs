//! A search of files as an iterator.

use std::iter::FusedIterator;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::{fmt, io, mem};

use super::report::Report;
use super::search::FileSearch;
use crate::input::{Input, Source, clone_error};
use crate::pipeline::Sink;

/// Results cross to the iterator's thread at most this many at a time.
const MAX_SENT: usize = 1024;

/// A source that could not be searched, or not all of it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// Which source.
    pub source: Source,
    /// Why. [`Fault::of`](super::Fault::of) tells the causes apart.
    pub error: io::Error,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.source, self.error)
    }
}

impl std::error::Error for Error {}

type Item<R> = Result<(Arc<Source>, <R as Report>::Item<'static>), Error>;

/// The iterator of [`FileSearch::iter`]. After an error it goes on with the next source.
pub struct Iter<R: Report> {
    received: std::vec::IntoIter<Item<R>>,
    /// An empty list is the end.
    receiver: Receiver<Vec<Item<R>>>,
    /// None once the search has ended.
    thread: Option<JoinHandle<u64>>,
    is_dropped: Arc<AtomicBool>,
}

impl<R: Report> FileSearch<R> {
    /// Returns the results that [`run`](Self::run) would give a sink. The search runs a little ahead of the iterator, and
    /// ends when that is dropped.
    pub fn iter(&self, inputs: impl IntoIterator<Item = impl Into<Input>>) -> Iter<R> {
        Iter::start(self.clone(), inputs.into_iter().map(Into::into).collect())
    }
}

impl<R: Report> Iter<R> {
    fn start(search: FileSearch<R>, inputs: Vec<Input>) -> Self {
        let is_dropped = Arc::<AtomicBool>::default();
        let (sender, receiver) = mpsc::sync_channel(2);
        let mut sink =
            Forward::<R> { sender, source: Arc::default(), waiting: Vec::new(), is_dropped: is_dropped.clone() };
        let run = move || search.run_until(sink.is_dropped.clone(), &mut inputs.into_iter(), &mut sink);
        let (thread, received) = match thread::Builder::new().spawn(run) {
            Ok(thread) => (Some(thread), Vec::new()),
            Err(error) => (None, vec![Err(Error { source: Source::default(), error })]),
        };
        Self { received: received.into_iter(), receiver, thread, is_dropped }
    }
}

impl<R: Report> Iterator for Iter<R> {
    type Item = Result<(Arc<Source>, R::Item<'static>), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.received.len() == 0 {
            let thread = self.thread.take()?;
            match self.receiver.recv() {
                Ok(items) if items.is_empty() => {}
                Ok(items) => (self.received, self.thread) = (items.into_iter(), Some(thread)),
                Err(_) => _ = thread.join().map_err(std::panic::resume_unwind),
            }
        }
        self.received.next()
    }
}

impl<R: Report> FusedIterator for Iter<R> {}

impl<R: Report> Drop for Iter<R> {
    fn drop(&mut self) {
        self.is_dropped.store(true, Relaxed);
    }
}

struct Forward<R: Report> {
    sender: SyncSender<Vec<Item<R>>>,
    source: Arc<Source>,
    waiting: Vec<Item<R>>,
    is_dropped: Arc<AtomicBool>,
}

impl<R: Report> Forward<R> {
    fn send(&mut self) -> ControlFlow<()> {
        let is_sent = self.waiting.is_empty() || self.sender.send(mem::take(&mut self.waiting)).is_ok();
        if is_sent && !self.is_dropped.load(Relaxed) { Continue(()) } else { Break(()) }
    }
}

impl<'a, R: Report> Sink<R::Item<'a>> for Forward<R> {
    fn found(&mut self, _: &Source, item: R::Item<'a>) -> ControlFlow<()> {
        let is_big = R::size(&item) > 4096;
        self.waiting.push(Ok((self.source.clone(), R::into_owned(item))));
        if is_big || self.waiting.len() == MAX_SENT { self.send() } else { Continue(()) }
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.waiting.push(Err(Error { source: source.clone(), error: clone_error(error) }));
        self.send()
    }

    fn begin(&mut self, source: &Source) {
        self.source = source.clone().into();
    }

    fn tick(&mut self, _: bool) -> ControlFlow<()> {
        self.send()
    }

    fn finish(&mut self) {
        // If the iterator has been dropped, nobody waits for the end.
        let _ = (self.send(), self.sender.send(Vec::new()));
    }
}
