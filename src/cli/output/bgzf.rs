//! Writes BGZF, compressing on every core.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver};

use rayon::{ThreadPool, ThreadPoolBuilder};
use sirocco::Format;
use sirocco::deflate::{Encoder, Flush, Level, compress_bound};

/// The most content of a member, as htslib has it, so that even data that does not shrink fits the format's 64 KiB.
const MEMBER_LEN: usize = 0xff00;
const TASK_LEN: usize = 8 * MEMBER_LEN;
/// Higher levels take far longer on reads, and save a few percent.
const LEVEL: Level = Level::new(1);
/// A gzip header with BGZF's extra field, which the member's length completes.
const HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// What follows that in the empty member that marks the end.
const END: [u8; 12] = [0x1b, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

pub struct BgzfWriter<W> {
    out: W,
    /// None if this thread compresses.
    pool: Option<ThreadPool>,
    content: Vec<u8>,
    compressing: VecDeque<Receiver<Vec<u8>>>,
    /// The last byte so far. Held back, it keeps a file that is never finished from ending where a member does, which
    /// plain gzip would take for whole.
    held: Option<u8>,
}

impl<W: Write> BgzfWriter<W> {
    pub fn new(out: W, threads: usize) -> Self {
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten();
        Self { out, pool, content: Vec::new(), compressing: VecDeque::new(), held: None }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            self.content.reserve_exact(TASK_LEN - self.content.len());
            self.content.extend_from_slice(
                bytes.split_off(..bytes.len().min(TASK_LEN - self.content.len())).unwrap_or_default(),
            );
            if self.content.len() == TASK_LEN {
                self.begin_task();
                self.write_until(2 * self.pool.as_ref().map_or(0, ThreadPool::current_num_threads))?;
            }
        }
        Ok(())
    }

    /// Unless it `is_whole`, the file stops inside its end mark, so that every reader gives its content and then fails.
    pub fn finish(mut self, is_whole: bool) -> io::Result<()> {
        self.begin_task();
        self.write_until(0)?;
        let end: &[u8] = if is_whole { &END } else { &[] };
        self.out.write_all(&[self.held.as_slice(), &HEADER, end].concat())
    }

    fn begin_task(&mut self) {
        let ((sender, receiver), content) = (mpsc::channel(), std::mem::take(&mut self.content));
        // Nobody waits for it after a failed write.
        let task = move || drop(sender.send(compress(&content)));
        match &self.pool {
            Some(pool) => pool.spawn(task),
            None => task(),
        }
        self.compressing.push_back(receiver);
    }

    fn write_until(&mut self, left: usize) -> io::Result<()> {
        for task in self.compressing.drain(..self.compressing.len().saturating_sub(left)) {
            let mut members = task.recv().map_err(io::Error::other)?;
            members.splice(..0, self.held);
            self.held = members.pop();
            self.out.write_all(&members)?;
        }
        Ok(())
    }
}

fn compress(content: &[u8]) -> Vec<u8> {
    let (mut encoder, mut members) = (Encoder::new(Format::Deflate, LEVEL), Vec::with_capacity(content.len() / 2));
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
