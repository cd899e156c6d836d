//! Writes files of BGZF or zstd, in pieces that the search's own threads compress.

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

/// What is gathered for all files together, unless that leaves each less than a piece of the least length.
const MAX_GATHERED: usize = 64 << 20;
const MIN_PIECE_LEN: usize = 4 << 10;
const PLAIN_PIECE_LEN: usize = 64 << 10;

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

    /// Unless it `is_whole`, a file stops inside a header, so that every reader gives its content and then fails.
    fn end(self, is_whole: bool) -> Vec<u8> {
        match (self, is_whole) {
            (Self::Bgzf, true) => [&HEADER[..], &END].concat(),
            (Self::Bgzf, false) => HEADER.to_vec(),
            (Self::Zstd, true) => Vec::new(),
            (Self::Zstd, false) => zstd::zstd_safe::MAGICNUMBER.to_le_bytes().to_vec(),
        }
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

/// Writes to any number of files, which share one queue of tasks.
pub struct Compressor<W> {
    lanes: Vec<Lane<W>>,
    /// None if this thread compresses.
    pool: Option<Arc<ThreadPool>>,
    /// The most that is gathered for one file.
    max_piece_len: usize,
    compressing: VecDeque<Piece>,
}

/// One file.
struct Lane<W> {
    out: W,
    /// None if it is not compressed.
    codec: Option<Codec>,
    content: Vec<u8>,
    /// The last byte so far. Held back, it keeps a file that is never finished from ending where a member or a frame
    /// does, which its reader would take for whole.
    held: Option<u8>,
}

struct Piece {
    lane: usize,
    task: Arc<Task>,
    compressed: Receiver<io::Result<Vec<u8>>>,
}

impl<W: Write> Compressor<W> {
    pub fn new(files: impl IntoIterator<Item = (W, Option<Codec>)>, pool: Option<Arc<ThreadPool>>) -> Self {
        let lanes =
            Vec::from_iter(files.into_iter().map(|(out, codec)| Lane { out, codec, content: Vec::new(), held: None }));
        let max_piece_len = (MAX_GATHERED / lanes.len().max(1)).max(MIN_PIECE_LEN);
        Self { lanes, pool, max_piece_len, compressing: VecDeque::new() }
    }

    /// Adds to the file with this index.
    pub fn write(&mut self, index: usize, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let lane = &mut self.lanes[index];
            let piece_len = lane.codec.map_or(PLAIN_PIECE_LEN, Codec::task_len).min(self.max_piece_len);
            let room = piece_len - lane.content.len();
            lane.content.reserve_exact(room);
            lane.content.extend_from_slice(bytes.split_off(..bytes.len().min(room)).unwrap_or_default());
            if lane.content.len() == piece_len {
                self.pass_on(index)?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, is_whole: bool) -> io::Result<()> {
        (0..self.lanes.len()).try_for_each(|index| self.pass_on(index))?;
        self.write_until(0)?;
        self.lanes.into_iter().try_for_each(|mut lane| {
            let end = lane.codec.map_or_else(Vec::new, |codec| codec.end(is_whole));
            lane.out.write_all(&[lane.held.as_slice(), &end].concat())?;
            lane.out.flush()
        })
    }

    fn pass_on(&mut self, index: usize) -> io::Result<()> {
        let lane = &mut self.lanes[index];
        let Some(codec) = lane.codec else {
            return lane.out.write_all(&lane.content).map(|()| lane.content.clear());
        };
        let (sender, compressed) = mpsc::channel();
        let content = std::mem::take(&mut lane.content);
        // Nobody waits for it after a failed write.
        let task = Arc::new(Task(Mutex::new(Some(Box::new(move || drop(sender.send(codec.compress(&content))))))));
        self.compressing.push_back(Piece { lane: index, task: task.clone(), compressed });
        if let Some(pool) = &self.pool {
            pool.spawn(move || _ = task.run());
        }
        self.write_until(2 * self.pool.as_deref().map_or(0, ThreadPool::current_num_threads))
    }

    fn write_until(&mut self, left: usize) -> io::Result<()> {
        while self.compressing.len() > left {
            let first = &self.compressing[0];
            // A thread of the pool may be held up by this very output, so waiting for the pool would leave a core idle.
            let mut compressed = match first.compressed.try_recv() {
                Ok(compressed) => compressed?,
                Err(_) if self.compressing.iter().any(|piece| piece.task.run()) => continue,
                Err(_) => first.compressed.recv().map_err(io::Error::other)??,
            };
            let lane = &mut self.lanes[first.lane];
            self.compressing.pop_front();
            compressed.splice(..0, lane.held);
            lane.held = compressed.pop();
            lane.out.write_all(&compressed)?;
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
