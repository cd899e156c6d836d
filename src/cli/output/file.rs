//! Writes one `--output` file on a thread of its own.
//!
//! The search then never waits for the disk or for compression. It also lets a program read two
//! output FIFOs in step, whichever of them it opens first.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use rayon::ThreadPool;
use wfrgrep::files::FileInfo;

use super::compress::{Codec, Compressor};
use super::partial::PartialWriter;
use crate::cli::sys;

/// How many buffers may wait for the thread before the search has to wait.
const MAX_QUEUED: usize = 32;

enum Message {
    Bytes(Vec<u8>),
    /// The search has succeeded, and all of its results have been sent.
    Complete,
}

/// The search's handle on the thread that writes a file.
pub struct OutputFile {
    sender: Option<SyncSender<Message>>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl OutputFile {
    /// Starts the thread, which writes to `file`, or opens `path` if there is none. The path's
    /// suffix selects the codec.
    pub fn start(
        path: &Path,
        file: Option<PartialWriter>,
        pool: Option<Arc<ThreadPool>>,
    ) -> io::Result<Self> {
        let (sender, messages) = mpsc::sync_channel(MAX_QUEUED);
        let path = path.to_owned();
        let thread =
            thread::Builder::new().spawn(move || write_messages(path, file, pool, messages))?;
        Ok(Self { sender: Some(sender), thread: Some(thread) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        // Sending fails only if the thread has ended with an error, which `close` returns.
        let is_sent = self
            .sender
            .as_ref()
            .is_some_and(|sender| sender.send(Message::Bytes(bytes.to_vec())).is_ok());
        if is_sent { Ok(()) } else { self.close() }
    }

    /// Returns the thread's error if it has failed, without waiting for it.
    pub fn check(&mut self) -> io::Result<()> {
        if self.sender.is_some() && self.thread.as_ref().is_some_and(JoinHandle::is_finished) {
            self.close()
        } else {
            Ok(())
        }
    }

    /// Tells the thread that no more bytes will come, without waiting for it.
    pub fn end(&mut self, is_complete: bool) {
        if let Some(sender) = self.sender.take()
            && is_complete
        {
            // If the thread has failed, `close` returns its error.
            let _ = sender.send(Message::Complete);
        }
    }

    /// Waits for the thread to end, and returns its error if it had one.
    pub fn close(&mut self) -> io::Result<()> {
        self.sender = None;
        self.thread.take().map_or(Ok(()), |thread| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

/// Opens a FIFO, a device, or a path such as /dev/stdout that names an open descriptor.
fn open_directly(path: &Path) -> io::Result<File> {
    let is_regular = path.is_file();
    let file = File::options().write(true).append(is_regular).open(path)?;
    // Writing through a new descriptor would not move standard output's offset, so the next program
    // that writes to standard output would overwrite the results.
    if is_regular
        && let Ok(stdout) = sys::stdout()
        && FileInfo::of(&stdout)?.id == FileInfo::of(&file)?.id
    {
        return Ok(stdout);
    }
    Ok(file)
}

fn write_messages(
    path: PathBuf,
    file: Option<PartialWriter>,
    pool: Option<Arc<ThreadPool>>,
    messages: Receiver<Message>,
) -> io::Result<()> {
    let mut file: Box<dyn Write> = match file {
        Some(partial) => Box::new(partial),
        None => Box::new(open_directly(&path)?),
    };
    // This returns whether the results are complete.
    let copy = |write: &mut dyn FnMut(&[u8]) -> io::Result<()>| {
        for message in &messages {
            let Message::Bytes(bytes) = message else { return Ok(true) };
            write(&bytes)?;
        }
        io::Result::Ok(false)
    };
    let Some(codec) = Codec::of(&path) else {
        return copy(&mut |bytes| file.write_all(bytes)).map(drop);
    };
    let mut compressor = Compressor::new([(file, Some(codec))], pool);
    let is_complete = copy(&mut |bytes| compressor.write(0, bytes))?;
    compressor.finish(is_complete)
}
