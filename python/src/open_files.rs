//! Lets a search read Python's file objects.
//!
//! The search's own threads never run Python code: an interpreter that exits ends each thread which
//! does, and that would abort the process if the thread had Rust frames. So they send each read as
//! a request, which a Python thread answers. `wfrgrep/_open_files.py` has that side.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use wfrgrep::files::Input;

/// Each read that continues the last one asks for this many times as much, up to the file's limit.
const READ_GROWTH: usize = 4;
/// Any other read asks for this many times less than the limit.
const FIRST_READ_DIVISOR: usize = READ_GROWTH * READ_GROWTH;

/// The fields of Python's `OpenFile` that the search needs.
#[derive(FromPyObject)]
pub struct OpenFile {
    name: PathBuf,
    size: Option<u64>,
    max_read: usize,
}

/// A file object, as an input of a search.
#[pyclass(module = "wfrgrep._native", frozen)]
pub struct OpenInput(Input);

/// Converts a path or an [`OpenInput`].
pub fn input_of(object: &Bound<PyAny>) -> PyResult<Input> {
    match object.cast::<OpenInput>() {
        Ok(open) => Ok(open.get().0.clone()),
        Err(_) => Ok(object.extract::<PathBuf>()?.into()),
    }
}

/// Returns an input for each file, and the reads that they will ask for.
#[pyfunction]
pub fn open_inputs(files: Vec<OpenFile>) -> (Vec<OpenInput>, ReadRequests) {
    let (sender, receiver) = mpsc::channel();
    let inputs = files.into_iter().enumerate().map(|(file, OpenFile { name, size, max_read })| {
        let reader = RequestReader {
            file,
            requests: sender.clone(),
            max_read,
            position: 0,
            held: None,
            held_start: 0,
        };
        OpenInput(match size {
            Some(size) => Input::seekable(name, reader, size),
            None => Input::reader(name, reader),
        })
    });
    (inputs.collect(), ReadRequests(Mutex::new(receiver)))
}

/// An iterator that waits for each request. It ends when no search has the inputs any more.
#[pyclass(module = "wfrgrep._native", frozen)]
pub struct ReadRequests(Mutex<Receiver<ReadRequest>>);

#[pymethods]
impl ReadRequests {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python) -> Option<ReadRequest> {
        py.detach(|| self.0.lock().unwrap_or_else(PoisonError::into_inner).recv().ok())
    }
}

/// Asks for up to `size` bytes from `offset` of the file with the index `file`.
#[pyclass(module = "wfrgrep._native", frozen)]
pub struct ReadRequest {
    #[pyo3(get)]
    file: usize,
    #[pyo3(get)]
    offset: u64,
    #[pyo3(get)]
    size: usize,
    reply: SyncSender<io::Result<PyBackedBytes>>,
}

#[pymethods]
impl ReadRequest {
    /// Gives the bytes, of which there are none only at the end of the file.
    fn answer(&self, bytes: PyBackedBytes) {
        _ = self.reply.try_send(Ok(bytes));
    }

    /// Gives the exception that the read raised.
    fn fail(&self, error: Bound<PyAny>) {
        // Only text is sent, since showing an exception needs the GIL.
        let error = io::Error::from(PyErr::from_value(error));
        _ = self.reply.try_send(Err(io::Error::new(error.kind(), error.to_string())));
    }
}

/// Reads one file through requests. It reads ahead, because each may be a request to a server.
struct RequestReader {
    file: usize,
    requests: Sender<ReadRequest>,
    max_read: usize,
    position: u64,
    /// The latest answer, and its offset in the file.
    held: Option<PyBackedBytes>,
    held_start: u64,
}

impl RequestReader {
    fn held(&self) -> &[u8] {
        self.held.as_deref().unwrap_or_default()
    }

    /// Replaces the held bytes by some from the current position.
    fn request(&mut self) -> io::Result<()> {
        let held_len = self.held().len();
        let is_sequential = self.position == self.held_start + held_len as u64;
        let size = if is_sequential { held_len * READ_GROWTH } else { 0 };
        let size = size.clamp(self.max_read / FIRST_READ_DIVISOR, self.max_read);
        let (reply, answer) = mpsc::sync_channel(1);
        let request = ReadRequest { file: self.file, offset: self.position, size, reply };
        let answer = self.requests.send(request).ok().and_then(|()| answer.recv().ok());
        let bytes =
            answer.ok_or_else(|| io::Error::other("the thread that reads it has ended"))??;
        (self.held, self.held_start) = (Some(bytes), self.position);
        Ok(())
    }
}

impl Read for RequestReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if !(self.held_start..self.held_start + self.held().len() as u64).contains(&self.position) {
            self.request()?;
        }
        let len = (&self.held()[(self.position - self.held_start) as usize..]).read(out)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for RequestReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(position) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        self.position = position;
        Ok(position)
    }
}
