//! The threads that build a k-mer index, and their progress counter.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The reference is split into at most this many chunks, so more threads would have no chunk to
/// read.
pub(super) const MAX_THREADS: usize = 64;

pub(super) struct Workers<'a> {
    pool: pool::BuildPool,
    percent_done: Option<&'a AtomicU64>,
}

impl<'a> Workers<'a> {
    /// If `threads` is 0, the work runs in the caller's rayon pool, or else in a new pool of
    /// rayon's default size.
    pub(super) fn new(threads: usize, percent_done: Option<&'a AtomicU64>) -> Self {
        Self { pool: pool::BuildPool::new(threads), percent_done }
    }

    /// Runs one stage, which counts as `percent` of the whole build, and returns its results in the
    /// order of `tasks`.
    pub(super) fn run<T: Send, R: Send>(
        &self,
        percent: u64,
        tasks: Vec<T>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let (count, ended) = (tasks.len() as u64, AtomicU64::new(0));
        self.pool.map(tasks, |task| {
            let result = work(task);
            if let Some(done) = self.percent_done {
                let earlier = ended.fetch_add(1, Relaxed);
                done.fetch_add(
                    percent * (earlier + 1) / count - percent * earlier / count,
                    Relaxed,
                );
            }
            result
        })
    }
}

#[cfg(feature = "files")]
mod pool {
    use rayon::prelude::*;
    use rayon::{ThreadPool, ThreadPoolBuilder};

    use super::MAX_THREADS;

    pub(super) enum BuildPool {
        None,
        /// The work runs in the rayon pool that the calling thread belongs to.
        Callers,
        Own(ThreadPool),
    }

    impl BuildPool {
        pub(super) fn new(threads: usize) -> Self {
            match threads {
                1 => Self::None,
                0 if rayon::current_thread_index().is_some() => Self::Callers,
                // If threads can't be started, the calling thread does all the work.
                _ => ThreadPoolBuilder::new()
                    .num_threads(threads.min(MAX_THREADS))
                    .build()
                    .map_or(Self::None, Self::Own),
            }
        }

        pub(super) fn map<T: Send, R: Send>(
            &self,
            tasks: Vec<T>,
            work: impl Fn(T) -> R + Sync,
        ) -> Vec<R> {
            let in_parallel =
                |tasks: Vec<T>| tasks.into_par_iter().with_max_len(1).map(&work).collect();
            match self {
                Self::None => tasks.into_iter().map(&work).collect(),
                Self::Callers => in_parallel(tasks),
                Self::Own(pool) => pool.install(|| in_parallel(tasks)),
            }
        }
    }
}

#[cfg(not(feature = "files"))]
mod pool {
    pub(super) struct BuildPool;

    impl BuildPool {
        pub(super) fn new(_threads: usize) -> Self {
            Self
        }

        pub(super) fn map<T, R>(&self, tasks: Vec<T>, work: impl Fn(T) -> R) -> Vec<R> {
            tasks.into_iter().map(work).collect()
        }
    }
}
