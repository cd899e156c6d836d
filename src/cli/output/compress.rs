//! Writes BGZF or zstd, in pieces that the search's own threads compress.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use rayon::ThreadPool;
use sirocco::Format;
use sirocco::deflate::{Encoder, Flush, Level, compress_bound};

/// The most content of a member, as htslib has it, so that even data that does not shrink fits the format's 64 KiB.
const MEMBER_LEN: usize = 0xff00;
/// Higher levels take far longer on reads, and save a few percent.
const LEVEL: Level = Level::new(1);
/// A gzip header with BGZF's extra field, which the member's length completes.
const HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// What follows that in the empty member that marks the end.
const END: [u8; 12] = [0x1b, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

#[derive(Clone, Copy)]
pub enum Codec {
    Bgzf,
    Zstd,
}

impl Codec {
    /// The one that a file's suffix asks for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" | "bgz" => Some(Self::Bgzf),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// How much is compressed at a time. A frame of zstd must be long beside its window to lose little by starting anew.
    fn task_len(self) -> usize {
        if let Self::Bgzf = self { 8 * MEMBER_LEN } else { 4 << 20 }
    }

    fn compress(self, content: &[u8]) -> io::Result<Vec<u8>> {
        let Self::Zstd = self else { return Ok(bgzf(content)) };
        let mut compressor = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
        compressor.include_checksum(true)?;
        compressor.compress(content)
    }
}

/// The compression of one piece, which the first thread to come takes on.
struct Task(Mutex<Option<Box<dyn FnOnce() + Send>>>);

impl Task {
    /// False if another thread has taken it.
    fn run(&self) -> bool {
        let work = self.0.lock().ok().and_then(|mut work| work.take());
        work.map(|work| work()).is_some()
    }
}

pub struct Compressor<W> {
    out: W,
    codec: Codec,
    /// None if this thread compresses.
    pool: Option<Arc<ThreadPool>>,
    content: Vec<u8>,
    compressing: VecDeque<(Arc<Task>, Receiver<io::Result<Vec<u8>>>)>,
    /// The last byte so far. Held back, it keeps a file that is never finished from ending where a member or a frame
    /// does, which its reader would take for whole.
    held: Option<u8>,
}

impl<W: Write> Compressor<W> {
    pub fn new(out: W, codec: Codec, pool: Option<Arc<ThreadPool>>) -> Self {
        Self { out, codec, pool, content: Vec::new(), compressing: VecDeque::new(), held: None }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let room = self.codec.task_len() - self.content.len();
            self.content.reserve_exact(room);
            self.content.extend_from_slice(bytes.split_off(..bytes.len().min(room)).unwrap_or_default());
            if self.content.len() == self.codec.task_len() {
                self.begin_task();
                self.write_until(2 * self.pool.as_deref().map_or(0, ThreadPool::current_num_threads))?;
            }
        }
        Ok(())
    }

    /// Unless it `is_whole`, the file stops inside a header, so that every reader gives its content and then fails.
    pub fn finish(mut self, is_whole: bool) -> io::Result<()> {
        self.begin_task();
        self.write_until(0)?;
        let end = match (self.codec, is_whole) {
            (Codec::Bgzf, true) => [&HEADER[..], &END].concat(),
            (Codec::Bgzf, false) => HEADER.to_vec(),
            (Codec::Zstd, true) => Vec::new(),
            (Codec::Zstd, false) => zstd::zstd_safe::MAGICNUMBER.to_le_bytes().to_vec(),
        };
        self.out.write_all(&[self.held.as_slice(), &end].concat())
    }

    fn begin_task(&mut self) {
        let (sender, receiver) = mpsc::channel();
        let (codec, content) = (self.codec, std::mem::take(&mut self.content));
        // Nobody waits for it after a failed write.
        let task = Arc::new(Task(Mutex::new(Some(Box::new(move || drop(sender.send(codec.compress(&content))))))));
        self.compressing.push_back((task.clone(), receiver));
        if let Some(pool) = &self.pool {
            pool.spawn(move || _ = task.run());
        }
    }

    fn write_until(&mut self, left: usize) -> io::Result<()> {
        while self.compressing.len() > left {
            let (_, first) = &self.compressing[0];
            // A thread of the pool may be held up by this very output, so waiting for the pool would leave a core idle.
            let mut compressed = match first.try_recv() {
                Ok(compressed) => compressed?,
                Err(_) if self.compressing.iter().any(|(task, _)| task.run()) => continue,
                Err(_) => first.recv().map_err(io::Error::other)??,
            };
            self.compressing.pop_front();
            compressed.splice(..0, self.held);
            self.held = compressed.pop();
            self.out.write_all(&compressed)?;
        }
        Ok(())
    }
}

fn bgzf(content: &[u8]) -> Vec<u8> {
    let mut encoder = Encoder::new(Format::Deflate, LEVEL);
    let mut members = Vec::with_capacity(content.len() / 2);
    let mut room = vec![0; compress_bound(Format::Deflate, MEMBER_LEN)];
    for piece in content.chunks(MEMBER_LEN) {
        encoder.reset();
        let deflated = encoder.compress(piece, &mut room, Flush::Finish);
        assert!(deflated.done, "the encoder keeps to its bound");
        let len = u16::try_from(HEADER.len() + 2 + deflated.output.len() + 8 - 1).expect("a member fits in 64 KiB");
        let trailer = [crc32fast::hash(piece), piece.len() as u32].map(u32::to_le_bytes);
        [&HEADER, &len.to_le_bytes()[..], deflated.output, trailer.as_flattened()]
            .iter()
            .for_each(|part| members.extend_from_slice(part));
    }
    members
}
