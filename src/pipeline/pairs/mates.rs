//! Reads one file of paired reads ahead of the search. Any free thread may read the next block, so
//! two files are decompressed in parallel.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::input::Buffer;
use crate::input::sequence::{Layout, Molecule, Piece, id_of};
use crate::pipeline::feed;
use crate::pipeline::modes::records::RecordMode;

/// How many tasks may be queued for each helper thread: one to read each file, and two to search.
pub const TASKS_AHEAD: usize = 4;
/// How many blocks of a file may be read before the search takes them.
const BLOCKS_AHEAD: usize = 4;

pub type PairContext<'c, 'a> = feed::Context<'c, 'a, RecordMode>;

/// A block in which every piece is a whole record.
pub struct MateBlock {
    pub bytes: Buffer,
    pub layout: Layout,
    pub molecule: Molecule,
}

/// Consecutive records of one block.
#[derive(Clone)]
pub struct Segment {
    pub block: Arc<MateBlock>,
    pub records: Range<usize>,
}

impl Segment {
    pub fn id(&self, nth: usize) -> &[u8] {
        let (bytes, piece) = self.record(nth);
        id_of(&bytes[piece.header.range()])
    }

    pub fn record(&self, nth: usize) -> (&[u8], &Piece) {
        (&self.block.bytes, &self.block.layout.pieces[self.records.start + nth])
    }
}

pub type Blocks = Box<dyn Iterator<Item = io::Result<MateBlock>> + Send>;

/// The part of a [`MateReader`] that is shared with the threads that read for it.
struct ReadAhead {
    blocks: Mutex<Blocks>,
    sender: Sender<Option<io::Result<MateBlock>>>,
    /// How many blocks have been read, or are being read, and have not been taken yet.
    ahead: AtomicUsize,
    /// Whether a task that reads ahead is queued or running.
    has_task: AtomicBool,
}

impl ReadAhead {
    /// Reads one block and sends it. Returns false if enough blocks are waiting, or another thread
    /// is reading one.
    fn read_block(&self) -> bool {
        if self.ahead.load(SeqCst) >= BLOCKS_AHEAD {
            return false;
        }
        let Ok(mut blocks) = self.blocks.try_lock() else { return false };
        self.ahead.fetch_add(1, SeqCst);
        self.sender.send(blocks.next()).is_ok()
    }
}

pub struct MateReader {
    read_ahead: Arc<ReadAhead>,
    blocks: Receiver<Option<io::Result<MateBlock>>>,
    /// The records of the latest block that have not been taken yet.
    rest: Option<Segment>,
    /// A live input is not read ahead, because waiting for more data would delay the records that
    /// have already arrived.
    is_live: bool,
}

impl MateReader {
    pub fn new(blocks: Blocks, is_live: bool) -> Self {
        let (sender, receiver) = mpsc::channel();
        let read_ahead = ReadAhead {
            blocks: Mutex::new(blocks),
            sender,
            ahead: 0.into(),
            has_task: false.into(),
        };
        Self { read_ahead: read_ahead.into(), blocks: receiver, rest: None, is_live }
    }

    /// How many records can be taken without waiting.
    fn ready(&self) -> usize {
        self.rest.as_ref().map_or(0, |rest| rest.records.len())
    }

    /// Waits until some records are ready, and returns their number, which is 0 at the end of the
    /// file. While another thread is reading this file, the calling thread reads the `other` file
    /// or runs a queued task.
    pub fn fill(&mut self, other: Option<&Self>, context: &mut PairContext) -> io::Result<usize> {
        while self.ready() == 0 && !context.is_stopped() {
            if self.is_live {
                context.before_waiting(|| true);
            }
            let next = match self.blocks.try_recv() {
                Ok(next) => next,
                _ if self.read_ahead.read_block()
                    || other.is_some_and(|it| it.read_ahead.read_block())
                    || context.run_child(0) =>
                {
                    continue;
                }
                _ => match self.blocks.recv_timeout(Duration::from_millis(50)) {
                    Ok(next) => next,
                    Err(_) => continue,
                },
            };
            self.read_ahead.ahead.fetch_sub(1, SeqCst);
            let Some(block) = next.transpose()? else { break };
            self.rest =
                Some(Segment { records: 0..block.layout.pieces.len(), block: block.into() });
            if !self.is_live && !self.read_ahead.has_task.swap(true, SeqCst) {
                let read_ahead = self.read_ahead.clone();
                // A running task delays all later results, so this one reads only a few blocks.
                context.spawn(TASKS_AHEAD, move |_| {
                    for _ in 0..BLOCKS_AHEAD {
                        if !read_ahead.read_block() {
                            break;
                        }
                    }
                    read_ahead.has_task.store(false, SeqCst);
                });
            }
        }
        Ok(self.ready())
    }

    /// Takes the next `count` records, which must be ready.
    pub fn take(&mut self, count: usize) -> Segment {
        let rest = self.rest.as_mut().expect("some records are ready");
        rest.records.start += count;
        Segment {
            block: rest.block.clone(),
            records: rest.records.start - count..rest.records.start,
        }
    }
}
