//! The rayon pool whose threads help the thread that started the search.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::{Scope, ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use crate::sys;

/// More threads than this would only take memory.
pub const MAX_THREADS: usize = 64;

/// Which threads a search runs on.
#[derive(Clone, Debug, Default)]
pub enum Threads {
    /// The pool that the caller runs in, or else a new pool of rayon's default size.
    #[default]
    Usual,
    Count(usize),
    Pool(Arc<ThreadPool>),
}

pub struct HelperPool {
    /// The pool to use. None stands for the pool that the caller runs in.
    pool: Option<Arc<ThreadPool>>,
    /// The greatest number of helpers. The calling thread takes the place of one of the pool's
    /// threads, which stays free for other work.
    helpers: usize,
    /// Whether the caller can run its own jobs on the pool too.
    pub is_shared: bool,
    /// A pool that is made for one run starts each thread only when it is first needed, because
    /// most runs end before all threads could start.
    threads: Mutex<LazyThreads>,
}

struct LazyThreads {
    running: usize,
    unstarted: Vec<ThreadBuilder>,
    /// Whether the pool has a thread for each core, though a container's quota may allow fewer.
    /// Reading the quota takes as long as searching a megabyte, so it waits for the second helper.
    is_quota_unknown: bool,
}

impl HelperPool {
    pub fn new(threads: &Threads) -> Self {
        let is_by_cores =
            matches!(threads, Threads::Usual) && std::env::var_os("RAYON_NUM_THREADS").is_none();
        let cores = is_by_cores.then(sys::count_allowed_cores).flatten();
        let mut unstarted = Vec::new();
        let mut build = |count: usize| {
            let builder = ThreadPoolBuilder::new()
                .num_threads(count.min(MAX_THREADS))
                .spawn_handler(|thread| {
                    unstarted.push(thread);
                    Ok(())
                });
            builder.build().ok().map(Arc::new)
        };
        let (pool, size) = match threads {
            Threads::Count(1) => (None, 1),
            Threads::Usual if rayon::current_thread_index().is_some() => {
                (None, rayon::current_num_threads())
            }
            Threads::Usual => (build(cores.unwrap_or(0)), 1),
            Threads::Count(count) => (build(*count), 1),
            Threads::Pool(pool) => (Some(pool.clone()), 1),
        };
        let helpers =
            pool.as_ref().map_or(size, |pool| pool.current_num_threads()).min(MAX_THREADS) - 1;
        let is_shared = unstarted.is_empty();
        let running = if is_shared { helpers } else { 0 };
        Self {
            pool,
            helpers,
            is_shared,
            threads: Mutex::new(LazyThreads {
                running,
                unstarted,
                is_quota_unknown: cores.is_some(),
            }),
        }
    }

    /// Whether any thread but the caller's may run tasks.
    pub fn has_helpers(&self) -> bool {
        self.helpers > 0
    }

    /// Runs `work` on this thread. It receives a rayon scope unless there are no helpers. Returns
    /// once all jobs in that scope have ended.
    pub fn scope<'s>(&self, work: impl FnOnce(Option<&Scope<'s>>)) {
        match &self.pool {
            _ if self.helpers == 0 => work(None),
            Some(pool) => pool.in_place_scope(|scope| work(Some(scope))),
            None => rayon::in_place_scope(|scope| work(Some(scope))),
        }
    }

    /// Starts threads until `wanted` are running, if the pool and the system allow that. Returns
    /// how many are running.
    pub fn ready(&self, wanted: usize) -> usize {
        let LazyThreads { running, unstarted, is_quota_unknown } =
            &mut *self.threads.lock().unwrap_or_else(PoisonError::into_inner);
        if wanted.min(self.helpers) > 1 && std::mem::take(is_quota_unknown) {
            let allowed = std::thread::available_parallelism().map_or(1, usize::from);
            unstarted.truncate(allowed.saturating_sub(1 + *running));
        }
        while *running < wanted.min(self.helpers)
            && let Some(thread) = unstarted.pop()
        {
            match std::thread::Builder::new().spawn(|| thread.run()) {
                Ok(_) => *running += 1,
                Err(_) => unstarted.clear(),
            }
        }
        *running
    }
}
