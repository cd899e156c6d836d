//! A file of `--output`, written by a thread of its own.
//!
//! That keeps compression out of the search's way. It also lets two FIFOs be read in step, in whichever order their
//! reader opens them.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use super::bgzf::BgzfWriter;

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
    /// The thread opens `path` unless `file` is given. `threads` compress; None is one for each core.
    pub fn start(path: &Path, file: Option<File>, threads: Option<usize>) -> io::Result<Self> {
        let ((sender, messages), path) = (mpsc::sync_channel(CHUNKS_AHEAD), path.to_owned());
        let thread = thread::Builder::new().spawn(move || write_all(path, file, threads, messages))?;
        Ok(Self { sender: Some(sender), thread: Some(thread) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The thread ends early only if it fails.
        let is_sent = self.sender.as_ref().is_some_and(|sender| sender.send(Message::Bytes(bytes.to_vec())).is_ok());
        if is_sent { Ok(()) } else { self.close() }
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

fn write_all(path: PathBuf, file: Option<File>, threads: Option<usize>, messages: Receiver<Message>) -> io::Result<()> {
    let mut file = file.map_or_else(|| File::options().write(true).open(&path), Ok)?;
    let threads = threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from)).min(64);
    // True if the output is whole.
    let copy = |write: &mut dyn FnMut(&[u8]) -> io::Result<()>| {
        for message in &messages {
            let Message::Bytes(bytes) = message else { return Ok(true) };
            write(&bytes)?;
        }
        io::Result::Ok(false)
    };
    match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "gz" || extension == "bgz" => {
            let mut writer = BgzfWriter::new(file, threads);
            let is_whole = copy(&mut |bytes| writer.write(bytes))?;
            writer.finish(is_whole)
        }
        // One frame, so that a cut anywhere shows.
        Some(extension) if extension == "zst" => {
            let mut encoder = zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?;
            encoder.include_checksum(true)?;
            encoder.multithread(threads as u32)?;
            if copy(&mut |bytes| encoder.write_all(bytes))? { encoder.finish().map(drop) } else { encoder.flush() }
        }
        _ => copy(&mut |bytes| file.write_all(bytes)).map(drop),
    }
}
