//! Reads one file of mates on a thread of its own, so that two files decompress side by side and neither waits for the other
//! to be opened.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use fearless_simd::Level;

use crate::input::backlog::Backlog;
use crate::input::sequence::{Batch, Format, Piece, WholeRecords, id_of};
use crate::input::{BLOCK_LEN, Input, Stream, Watch, decompress};
use crate::pipeline::feed::Reading;

const BATCHES_AHEAD: usize = 4;
/// If a file gives nothing for this long, its writer may be stuck on the other one.
const PATIENCE: Duration = Duration::from_millis(100);

/// Some records of one batch.
#[derive(Clone)]
pub struct Segment {
    pub batch: Arc<Batch>,
    pub records: Range<usize>,
}

impl Segment {
    pub fn id(&self, nth: usize) -> &[u8] {
        id_of(&self.batch.bytes[self.batch.layout.pieces[self.records.start + nth].header.range()])
    }

    pub fn record(&self, nth: usize) -> (&[u8], &Piece) {
        (&self.batch.bytes, &self.batch.layout.pieces[self.records.start + nth])
    }
}

pub struct MateReader {
    batches: Receiver<io::Result<Batch>>,
    /// What has not been taken of the latest batch.
    rest: Option<Segment>,
    /// Makes a pipe be read however far it is ahead.
    must_drain: Arc<AtomicBool>,
}

impl MateReader {
    /// The thread is not waited for, since opening a FIFO may never end. It stops once `watch` says so.
    pub fn start(input: Input, format: Format, level: Level, reading: &Reading, watch: Watch) -> io::Result<Self> {
        let ((sender, batches), must_drain) = (mpsc::sync_channel(BATCHES_AHEAD), Arc::<AtomicBool>::default());
        let (outputs, block_len, drain) =
            (reading.outputs.clone(), reading.block_len.unwrap_or(BLOCK_LEN), must_drain.clone());
        let open = move || -> io::Result<Box<dyn Stream>> {
            let file = input.stream(&outputs, watch)?;
            Ok(if file.is_live() {
                decompress::if_compressed(Backlog::new(file, drain)?)
            } else {
                decompress::if_compressed(file)
            })
        };
        std::thread::Builder::new().spawn(move || match open() {
            Ok(stream) => {
                WholeRecords::new(stream, format, level, block_len).try_for_each(|batch| sender.send(batch)).is_ok()
            }
            Err(error) => sender.send(Err(error)).is_ok(),
        })?;
        Ok(Self { batches, rest: None, must_drain })
    }

    /// How many records can be taken without waiting.
    pub fn ready(&self) -> usize {
        self.rest.as_ref().map_or(0, |rest| rest.records.len())
    }

    /// Waits until some records are ready, or the file has ended. While it does, the `other` file is drained.
    pub fn fill(&mut self, other: Option<&Self>, watch: &Watch) -> io::Result<usize> {
        while self.ready() == 0 {
            let received = self.batches.recv_timeout(PATIENCE);
            other
                .iter()
                .for_each(|other| other.must_drain.store(matches!(received, Err(RecvTimeoutError::Timeout)), Relaxed));
            match received {
                Ok(batch) => {
                    let batch = Arc::new(batch?);
                    self.rest = Some(Segment { records: 0..batch.layout.pieces.len(), batch });
                }
                Err(RecvTimeoutError::Timeout) => watch.check()?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(self.ready())
    }

    /// The next `count` records, which must be ready.
    pub fn take(&mut self, count: usize) -> Segment {
        let rest = self.rest.as_mut().expect("some records are ready");
        rest.records.start += count;
        Segment { batch: rest.batch.clone(), records: rest.records.start - count..rest.records.start }
    }
}
