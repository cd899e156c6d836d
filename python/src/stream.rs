//! A search of files or streams on a thread of its own, which Python takes the results of.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::mpsc::SyncSender;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{CancelToken, FileSearch, Input, Row, Rows, Sink, Source};

use crate::batch::{Batch, member_of};
use crate::wait::Worker;

pub enum Event {
    Matches(Batch),
    Warning(String),
    Error(PyErr),
}

/// The search ends when this is dropped.
pub struct Stream {
    worker: Worker<Event>,
    token: CancelToken,
}

impl Stream {
    pub fn start(search: FileSearch<Rows>, inputs: Vec<Input>) -> PyResult<Self> {
        let token = CancelToken::default();
        let search = search
            .with_files(wfrgrep::files::FileOptions { cancel: token.clone(), ..search.query().files.clone() })
            .map_err(crate::options::invalid)?;
        let worker =
            Worker::start(move |sender| _ = search.run(inputs, &mut Forward { sender, batch: Batch::default() }))?;
        Ok(Self { worker, token })
    }

    pub fn next(&mut self, py: Python) -> PyResult<Option<Event>> {
        self.worker.next(py)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.token.cancel();
    }
}

struct Forward {
    sender: SyncSender<Event>,
    batch: Batch,
}

impl Forward {
    /// Sends the matches so far, and then `event`.
    fn send(&mut self, event: Option<Event>) -> ControlFlow<()> {
        let batch = (!self.batch.matches.is_empty()).then(|| Event::Matches(std::mem::take(&mut self.batch)));
        let is_heard = batch.into_iter().chain(event).all(|event| self.sender.send(event).is_ok());
        if is_heard { Continue(()) } else { Break(()) }
    }
}

fn name_of(source: &Source) -> String {
    safe_name(source.path().as_os_str().as_encoded_bytes()) + &member_of(source, safe_name)
}

/// With a number, Python chooses the subclass, such as `FileNotFoundError`.
fn os_error(source: &Source, error: &io::Error) -> PyErr {
    let (cause, path) = (safe_error(error), source.path().as_os_str().to_owned());
    match error.raw_os_error() {
        Some(code) if cfg!(windows) => PyOSError::new_err((0, cause, path, code)),
        Some(code) => PyOSError::new_err((code, cause, path)),
        None => {
            let advice =
                if error.kind() == io::ErrorKind::IsADirectory { "; recursive=True searches its files" } else { "" };
            io::Error::new(error.kind(), format!("{}: {cause}{advice}", name_of(source))).into()
        }
    }
}

impl Sink<Row<'_>> for Forward {
    fn found(&mut self, source: &Source, row: Row) -> ControlFlow<()> {
        let Batch { matches, source: own, ids } = &mut self.batch;
        if matches.is_empty() {
            own.clone_from(source);
        }
        matches.push(row.found.into());
        match ids.last_mut() {
            Some((id, count)) if **id == *row.id => *count += 1,
            _ => ids.push((row.id.to_vec(), 1)),
        }
        if matches.len() < Batch::MAX_LEN { Continue(()) } else { self.send(None) }
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.send(Some(Event::Error(os_error(source, error))))
    }

    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.send(Some(Event::Warning(format!("{}: {text}", name_of(source)))))
    }

    fn begin(&mut self, _: &Source) {
        // If nobody listens any more, the next tick says so.
        let _ = self.send(None);
    }

    fn tick(&mut self, _: bool) -> ControlFlow<()> {
        self.send(None)
    }

    fn finish(&mut self) {
        let _ = self.send(None);
    }
}
