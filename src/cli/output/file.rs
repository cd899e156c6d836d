//! A file of `--output`, written by a thread of its own.
//!
//! That keeps waiting for the disk and for compression out of the search's way. It also lets two FIFOs be read in step, in whichever order their
//! reader opens them.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use rayon::ThreadPool;
use wfrgrep::files::FileInfo;

use super::compress::{Codec, Compressor};
use crate::cli::sys;

const CHUNKS_AHEAD: usize = 32;

enum Message {
    Bytes(Vec<u8>),
    /// All is written, and is the whole answer.
    Whole,
}

pub struct OutputFile {
    sender: Option<SyncSender<Message>>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl OutputFile {
    /// The thread opens `path` unless `file` is given. Its suffix says how it is compressed.
    pub fn start(path: &Path, file: Option<File>, pool: Option<Arc<ThreadPool>>) -> io::Result<Self> {
        let (sender, messages) = mpsc::sync_channel(CHUNKS_AHEAD);
        let path = path.to_owned();
        let thread = thread::Builder::new().spawn(move || write_all(path, file, pool, messages))?;
        Ok(Self { sender: Some(sender), thread: Some(thread) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The thread ends early only if it fails.
        let is_sent = self.sender.as_ref().is_some_and(|sender| sender.send(Message::Bytes(bytes.to_vec())).is_ok());
        if is_sent { Ok(()) } else { self.close() }
    }

    /// Fails if the thread has.
    pub fn check(&mut self) -> io::Result<()> {
        if self.sender.is_some() && self.thread.as_ref().is_some_and(JoinHandle::is_finished) {
            self.close()
        } else {
            Ok(())
        }
    }

    pub fn end(&mut self, is_whole: bool) {
        // If the thread has failed, `close` says how.
        self.sender.take().filter(|_| is_whole).into_iter().for_each(|sender| drop(sender.send(Message::Whole)));
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.sender = None;
        self.thread
            .take()
            .map_or(Ok(()), |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}

fn open_directly(path: &Path) -> io::Result<File> {
    let is_regular = path.is_file();
    let file = File::options().write(true).append(is_regular).open(path)?;
    // Opened anew, standard output has an offset of its own, and whoever writes to it next would overwrite the results.
    if is_regular
        && let Ok(stdout) = sys::stdout()
        && FileInfo::of(&stdout)?.id == FileInfo::of(&file)?.id
    {
        return Ok(stdout);
    }
    Ok(file)
}

fn write_all(
    path: PathBuf,
    file: Option<File>,
    pool: Option<Arc<ThreadPool>>,
    messages: Receiver<Message>,
) -> io::Result<()> {
    let mut file = file.map_or_else(|| open_directly(&path), Ok)?;
    // True if the output is whole.
    let copy = |write: &mut dyn FnMut(&[u8]) -> io::Result<()>| {
        for message in &messages {
            let Message::Bytes(bytes) = message else { return Ok(true) };
            write(&bytes)?;
        }
        io::Result::Ok(false)
    };
    let Some(codec) = Codec::of(&path) else { return copy(&mut |bytes| file.write_all(bytes)).map(drop) };
    let mut compressor = Compressor::new([(file, Some(codec))], pool);
    let is_whole = copy(&mut |bytes| compressor.write(0, bytes))?;
    compressor.finish(is_whole)
}
