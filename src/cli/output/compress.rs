//! Compresses output files as BGZF or zstd, in independent chunks, on the thread pool that the
//! search uses.
//!
//! BGZF is the form of gzip that sequence tools index: a series of gzip members of at most 64 KiB
//! each.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use libdeflater::CompressionLvl;
use rayon::ThreadPool;

use crate::cli::sys::prefetch::prefetch_spare;

/// The most input for one BGZF member. It is htslib's value, at which even incompressible data fits
/// in 64 KiB.
const BGZF_INPUT_LEN: usize = 0xff00;
/// Higher levels take far longer on reads, and save only a few percent.
const BGZF_LEVEL: i32 = 1;
/// A gzip header with BGZF's extra field, up to the two bytes that give the member's length.
const BGZF_HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// What follows the header in the empty member that ends a BGZF file.
const BGZF_END: [u8; 12] = [0x1b, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

/// The buffers of all files share this much memory, but each gets at least [`MIN_CHUNK_LEN`].
const MAX_BUFFERED: usize = 64 << 20;
const MIN_CHUNK_LEN: usize = 4 << 10;
/// The queue may hold this many bytes for each thread, and at least two chunks. The writing thread
/// also searches, so it fills the queue in bursts.
const QUEUED_PER_THREAD: usize = 1 << 20;
/// The buffer of a file that is not compressed.
const PLAIN_CHUNK_LEN: usize = 64 << 10;
/// How much of a buffer is prefetched for the next write. It is enough for a short read.
const PREFETCH_LEN: usize = 512;

#[derive(Clone, Copy)]
pub enum Codec {
    Bgzf,
    Zstd,
}

impl Codec {
    /// Returns the codec that a path's suffix names, if any.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" | "bgz" => Some(Self::Bgzf),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// How much one task compresses. Each zstd frame starts with an empty window, so it must be
    /// long to compress well. BGZF chunks are short, so that the buffers of a hundred files stay
    /// in the cache.
    fn chunk_len(self) -> usize {
        match self {
            Self::Bgzf => 2 * BGZF_INPUT_LEN,
            Self::Zstd => 4 << 20,
        }
    }

    fn compress(self, chunk: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Bgzf => bgzf_members(chunk),
            Self::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
                compressor.include_checksum(true)?;
                compressor.compress(chunk)
            }
        }
    }

    /// Returns the bytes that end a file. An incomplete file ends in a truncated header, so that
    /// any decompressor gives all of its content and then reports an error.
    fn trailer(self, is_complete: bool) -> Vec<u8> {
        match (self, is_complete) {
            (Self::Bgzf, true) => [&BGZF_HEADER[..], &BGZF_END].concat(),
            (Self::Bgzf, false) => BGZF_HEADER.to_vec(),
            (Self::Zstd, true) => Vec::new(),
            (Self::Zstd, false) => zstd::zstd_safe::MAGICNUMBER.to_le_bytes().to_vec(),
        }
    }
}

/// The work of compressing one chunk. It is done by whichever comes first: a pool thread or the
/// writing thread.
struct Task(Mutex<Option<Box<dyn FnOnce() + Send>>>);

impl Task {
    /// Does the work. Returns false if another thread has already taken it.
    fn run(&self) -> bool {
        let work = self.0.lock().ok().and_then(|mut work| work.take());
        work.map(|work| work()).is_some()
    }
}

/// Buffers, compresses and writes any number of files, which share one queue of chunks.
pub struct Compressor<W> {
    files: Vec<BufferedFile<W>>,
    /// None if the writing thread does all the compression.
    pool: Option<Arc<ThreadPool>>,
    /// One file's share of [`MAX_BUFFERED`].
    max_chunk_len: usize,
    /// The chunks that have not been written yet, oldest first.
    queue: VecDeque<QueuedChunk>,
}

struct BufferedFile<W> {
    out: W,
    /// None if the file is not compressed.
    codec: Option<Codec>,
    buffer: Vec<u8>,
    /// The last compressed byte so far, which is written only with the next chunk. So if the
    /// process is killed, the file never ends between two members or frames, where a decompressor
    /// would take it for complete.
    held_byte: Option<u8>,
}

struct QueuedChunk {
    /// The index of the file that the chunk belongs to.
    file: usize,
    task: Arc<Task>,
    compressed: Receiver<io::Result<Vec<u8>>>,
}

impl<W: Write> Compressor<W> {
    pub fn new(
        files: impl IntoIterator<Item = (W, Option<Codec>)>,
        pool: Option<Arc<ThreadPool>>,
    ) -> Self {
        let buffered =
            |(out, codec)| BufferedFile { out, codec, buffer: Vec::new(), held_byte: None };
        let files = Vec::from_iter(files.into_iter().map(buffered));
        let max_chunk_len = (MAX_BUFFERED / files.len().max(1)).max(MIN_CHUNK_LEN);
        Self { files, pool, max_chunk_len, queue: VecDeque::new() }
    }

    /// Appends `bytes` to the file with this index.
    pub fn write(&mut self, index: usize, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let file = &mut self.files[index];
            let chunk_len =
                file.codec.map_or(PLAIN_CHUNK_LEN, Codec::chunk_len).min(self.max_chunk_len);
            let room = chunk_len - file.buffer.len();
            file.buffer.reserve_exact(room);
            file.buffer
                .extend_from_slice(bytes.split_off(..bytes.len().min(room)).unwrap_or_default());
            if file.buffer.len() == chunk_len {
                self.submit_buffer(index)?;
            }
        }
        // The processor's own prefetcher can't follow a hundred buffers that are filled in turn.
        prefetch_spare(&mut self.files[index].buffer, PREFETCH_LEN);
        Ok(())
    }

    /// Writes everything that is buffered or queued, and then each file's
    /// [trailer](Codec::trailer).
    pub fn finish(mut self, is_complete: bool) -> io::Result<()> {
        (0..self.files.len()).try_for_each(|index| self.submit_buffer(index))?;
        self.drain_queue_to(0)?;
        self.files.into_iter().try_for_each(|mut file| {
            let trailer = file.codec.map_or_else(Vec::new, |codec| codec.trailer(is_complete));
            file.out.write_all(&[file.held_byte.as_slice(), &trailer].concat())?;
            file.out.flush()
        })
    }

    /// Empties a file's buffer: into the queue if the file is compressed, and otherwise straight
    /// into the file.
    fn submit_buffer(&mut self, index: usize) -> io::Result<()> {
        let file = &mut self.files[index];
        let Some(codec) = file.codec else {
            return file.out.write_all(&file.buffer).map(|()| file.buffer.clear());
        };
        let (sender, compressed) = mpsc::channel();
        let chunk = std::mem::take(&mut file.buffer);
        // Sending fails only after a failed write, when the result is no longer wanted.
        let task = Arc::new(Task(Mutex::new(Some(Box::new(move || {
            drop(sender.send(codec.compress(&chunk)))
        })))));
        self.queue.push_back(QueuedChunk { file: index, task: task.clone(), compressed });
        if let Some(pool) = &self.pool {
            pool.spawn(move || _ = task.run());
        }
        let threads = self.pool.as_deref().map_or(0, ThreadPool::current_num_threads);
        self.drain_queue_to(threads * (QUEUED_PER_THREAD / codec.chunk_len()).max(2))
    }

    /// Writes the oldest chunks until at most `len` are queued.
    fn drain_queue_to(&mut self, len: usize) -> io::Result<()> {
        while self.queue.len() > len {
            let oldest = &self.queue[0];
            // The pool's threads may be blocked on this very output, so this thread compresses
            // rather than waits.
            let mut compressed = match oldest.compressed.try_recv() {
                Ok(compressed) => compressed?,
                Err(_) if self.queue.iter().any(|chunk| chunk.task.run()) => continue,
                Err(_) => oldest.compressed.recv().map_err(io::Error::other)??,
            };
            let file = &mut self.files[oldest.file];
            self.queue.pop_front();
            compressed.splice(..0, file.held_byte);
            file.held_byte = compressed.pop();
            file.out.write_all(&compressed)?;
        }
        Ok(())
    }
}

fn bgzf_members(chunk: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder =
        libdeflater::Compressor::new(CompressionLvl::new(BGZF_LEVEL).expect("the level is valid"));
    let mut members = Vec::with_capacity(chunk.len() / 2);
    let mut deflated = vec![0; encoder.deflate_compress_bound(BGZF_INPUT_LEN)];
    for input in chunk.chunks(BGZF_INPUT_LEN) {
        let deflated_len =
            encoder.deflate_compress(input, &mut deflated).map_err(io::Error::other)?;
        // A member is the header, this length less one, the deflated data, a CRC and the input's
        // length.
        let member_len = BGZF_HEADER.len() + 2 + deflated_len + 4 + 4;
        members.extend_from_slice(&BGZF_HEADER);
        members
            .extend(u16::try_from(member_len - 1).expect("a member fits in 64 KiB").to_le_bytes());
        members.extend_from_slice(&deflated[..deflated_len]);
        members.extend(libdeflater::crc32(input).to_le_bytes());
        members.extend((input.len() as u32).to_le_bytes());
    }
    Ok(members)
}
