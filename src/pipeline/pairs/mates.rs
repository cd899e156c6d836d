//! Reads one file of mates a block at a time, on whichever thread is free, so that two files decompress side by side.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::PairContext;
use crate::input::sequence::{Piece, RecordBlock, id_of};

const BLOCKS_AHEAD: usize = 4;

/// Some records of one block.
#[derive(Clone)]
pub struct Segment {
    pub block: Arc<RecordBlock>,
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

pub type Blocks = Box<dyn Iterator<Item = io::Result<RecordBlock>> + Send>;

/// The side of a file that any thread may work on.
struct ReadAhead {
    blocks: Mutex<Blocks>,
    sender: Sender<Option<io::Result<RecordBlock>>>,
    /// How many blocks have been begun and not taken.
    ahead: AtomicUsize,
    has_task: AtomicBool,
}

impl ReadAhead {
    /// False if enough have been read, or another thread is reading one.
    fn read_block(&self) -> bool {
        let Some(Ok(mut blocks)) = (self.ahead.load(SeqCst) < BLOCKS_AHEAD).then(|| self.blocks.try_lock()) else {
            return false;
        };
        self.ahead.fetch_add(1, SeqCst);
        self.sender.send(blocks.next()).is_ok()
    }
}

pub struct MateReader {
    read_ahead: Arc<ReadAhead>,
    blocks: Receiver<Option<io::Result<RecordBlock>>>,
    /// What has not been taken of the latest block.
    rest: Option<Segment>,
    /// A live file is read only when its records are needed, since a wait for more would hold up those in hand.
    is_live: bool,
}

impl MateReader {
    pub fn new(blocks: Blocks, is_live: bool) -> Self {
        let (sender, receiver) = mpsc::channel();
        let read_ahead = ReadAhead { blocks: Mutex::new(blocks), sender, ahead: 0.into(), has_task: false.into() };
        Self { read_ahead: read_ahead.into(), blocks: receiver, rest: None, is_live }
    }

    /// How many records can be taken without waiting.
    fn ready(&self) -> usize {
        self.rest.as_ref().map_or(0, |rest| rest.records.len())
    }

    /// Gets some records ready, unless the file has ended, and says how many. While another thread reads them, this one
    /// reads the `other` file or searches.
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
            self.rest = Some(Segment { records: 0..block.layout.pieces.len(), block: block.into() });
            if !self.is_live && !self.read_ahead.has_task.swap(true, SeqCst) {
                let read_ahead = self.read_ahead.clone();
                // A task holds up the results after it, so it must not go on for long.
                context.spawn(super::TASKS_AHEAD, move |_| {
                    (0..BLOCKS_AHEAD).find(|_| !read_ahead.read_block());
                    read_ahead.has_task.store(false, SeqCst);
                });
            }
        }
        Ok(self.ready())
    }

    /// The next `count` records, which must be ready.
    pub fn take(&mut self, count: usize) -> Segment {
        let rest = self.rest.as_mut().expect("some records are ready");
        rest.records.start += count;
        Segment { block: rest.block.clone(), records: rest.records.start - count..rest.records.start }
    }
}
