//! Waiting for a pipe without `poll`, which Windows lacks and which on macOS misses the end of a named FIFO.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

const READ_LEN: usize = 256 << 10;

/// A thread of its own does the blocking reads. If this is dropped first, that thread ends after its next read.
pub struct ReaderThread {
    chunks: Receiver<io::Result<Vec<u8>>>,
    /// What has arrived and is not used up. An empty chunk is the end.
    current: Option<io::Result<Cursor<Vec<u8>>>>,
}

impl ReaderThread {
    pub fn new(mut input: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(2);
        std::thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; READ_LEN];
            loop {
                let chunk = match input.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    // Whoever shares the descriptor may have made it non-blocking.
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {
                        std::thread::sleep(Duration::from_millis(1));
                        continue;
                    }
                    result => result.map(|len| buffer[..len].to_vec()),
                };
                let has_failed = chunk.is_err();
                if sender.send(chunk).is_err() || has_failed {
                    return;
                }
            }
        })?;
        Ok(Self { chunks, current: None })
    }

    /// Waits up to `timeout`. True if the next read would not block, be it only because it fails.
    pub fn wait(&mut self, timeout: Duration) -> bool {
        if self.current.is_none() {
            self.current = match self.chunks.recv_timeout(timeout) {
                Ok(chunk) => Some(chunk.map(Cursor::new)),
                Err(RecvTimeoutError::Disconnected) => Some(Ok(Cursor::default())),
                Err(RecvTimeoutError::Timeout) => None,
            };
        }
        self.current.is_some()
    }
}

impl Read for ReaderThread {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.wait(Duration::MAX);
        let mut chunk = self.current.take().ok_or(ErrorKind::TimedOut)??;
        let len = chunk.read(buffer)?;
        self.current = (chunk.position() < chunk.get_ref().len() as u64).then_some(Ok(chunk));
        Ok(len)
    }
}

#[test]
fn quiet_pipe_times_out_and_then_gives_its_bytes_and_its_end() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut reader = ReaderThread::new(reader).unwrap();
    assert!(!reader.wait(Duration::from_millis(5)));
    io::Write::write_all(&mut writer, b"abc").unwrap();
    let (mut first, mut rest) = ([0], Vec::new());
    reader.read_exact(&mut first).unwrap();
    drop(writer);
    reader.read_to_end(&mut rest).unwrap();
    assert_eq!((&first, &rest[..]), (b"a", &b"bc"[..]));
    assert!(reader.wait(Duration::ZERO));
}
