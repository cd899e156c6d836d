//! The options that can change from one run of a search to the next.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use rayon::ThreadPool;

use crate::input::tree::Globs;
use crate::input::{CancelToken, Preprocessor, Route};
use crate::pipeline::Threads;
use crate::sys::FileId;

/// Which files a search reads, how it reads them, and how much it wants of each.
///
/// These options do not affect how the patterns are compiled, so
/// [`with_files`](super::FileSearch::with_files) can change them cheaply. Fill the struct with
/// `..FileOptions::default()`, since later versions add fields.
#[derive(Clone, Debug)]
pub struct FileOptions {
    /// Searches every file as the bytes that are stored. By default compressed files and archives
    /// are opened, except on block devices.
    pub raw: bool,
    /// Decompresses files, but opens no archives. A tar, cpio or ar is then searched as bytes, and
    /// a zip or 7z is an error.
    pub only_decompress: bool,
    /// Treats each member of an archive as a file of its own, for counts, limits and globs.
    pub archives: bool,
    /// The most bytes that one input may unpack to, at all its levels together. The default is 4
    /// GiB plus 10,000 times its size.
    pub max_unpacked: Option<u64>,
    /// A program whose output is searched in place of each file that it applies to.
    pub preprocessor: Option<Arc<Preprocessor>>,

    /// Stops each source after this many matches, lines or records.
    pub max_count: Option<u64>,
    /// Gives no matches, lines or records, but only their number, to
    /// [`Sink::end`](super::Sink::end). That is often far faster.
    pub count_only: bool,

    /// Searches every regular file below a directory, sorted by name. It is on by default. If it is
    /// off, a directory is an error.
    pub recursive: bool,
    /// In directories, skips hidden files and those that ignore files list. This runs `git` to read
    /// its configuration.
    pub gitignore: bool,
    /// In directories, follows symbolic links.
    pub follow_links: bool,
    /// In directories, reads FIFOs and devices too.
    pub read_devices: bool,
    /// Filters the files in directories, and under `archives` the members too.
    pub globs: Arc<Globs>,
    /// The files that receive the results. They are never read, and it is an error to meet one.
    pub outputs: Vec<FileId>,

    /// How many threads to use, at most 64. With 0, the default, the search uses the rayon pool
    /// that the caller runs in. Outside any pool it uses `RAYON_NUM_THREADS`, or else one thread
    /// for each core.
    pub threads: usize,
    /// A pool to use in place of `threads`. The calling thread takes the place of one of the pool's
    /// threads.
    pub pool: Option<Arc<ThreadPool>>,
    /// The search ends when this token is cancelled.
    pub cancel: CancelToken,
    /// The search adds to this the stored bytes that it reads, as it goes. It can drive a progress
    /// bar.
    pub bytes_read: Option<Arc<AtomicU64>>,
    /// Whether big files may be mapped into memory, which installs a signal handler.
    pub route: Route,
    /// The length of the blocks that are searched, from 1 byte to 1 GiB. By default it suits the
    /// patterns. It changes no result.
    pub block_len: Option<usize>,
}

impl FileOptions {
    pub(super) fn chosen_threads(&self) -> Threads {
        match (&self.pool, self.threads) {
            (Some(pool), _) => Threads::Pool(pool.clone()),
            (None, 0) => Threads::Usual,
            (None, count) => Threads::Count(count),
        }
    }
}

impl Default for FileOptions {
    fn default() -> Self {
        Self {
            raw: false,
            only_decompress: false,
            archives: false,
            max_unpacked: None,
            preprocessor: None,
            max_count: None,
            count_only: false,
            recursive: true,
            gitignore: false,
            follow_links: false,
            read_devices: false,
            globs: Arc::default(),
            outputs: Vec::new(),
            threads: 0,
            pool: None,
            cancel: CancelToken::default(),
            bytes_read: None,
            route: Route::default(),
            block_len: None,
        }
    }
}
