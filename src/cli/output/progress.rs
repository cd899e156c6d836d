//! Shows a progress bar during a long search, or while a big index is built.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner than this shows no bar.
const DELAY: Duration = Duration::from_secs(1);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// A progress bar. The default value is one that is never shown.
#[derive(Clone, Default)]
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn on_stderr() -> Self {
        Self(Some(ProgressBar::hidden()))
    }

    /// Hides the bar while `write` runs, so that the two do not overwrite each other.
    pub(super) fn suspend<R>(&self, write: impl FnOnce() -> R) -> R {
        match &self.0 {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Runs `search`. If it takes long, shows `done` out of `total` bytes, or a spinner if the
    /// total is unknown.
    pub fn during<R>(
        &self,
        done: &AtomicU64,
        total: impl FnOnce() -> Option<u64> + Send,
        search: impl FnOnce() -> R,
    ) -> R {
        let describe = || match total() {
            Some(total) => ("{wide_bar} {bytes} of {total_bytes}, {eta} left", Some(total)),
            None => ("{spinner} {bytes} read in {elapsed}", None),
        };
        self.show(done, describe, search)
    }

    /// Runs `build`. If it takes long, shows the `percent` of the index that has been built.
    pub fn while_indexing<R>(&self, percent: &AtomicU64, build: impl FnOnce() -> R) -> R {
        self.show(percent, || ("{wide_bar} {pos}% of the reference indexed", Some(100)), build)
    }

    /// Runs `work` while another thread draws the bar. `describe` returns the bar's template, and
    /// the total if it is known.
    fn show<R>(
        &self,
        done: &AtomicU64,
        describe: impl FnOnce() -> (&'static str, Option<u64>) + Send,
        work: impl FnOnce() -> R,
    ) -> R {
        let Some(bar) = &self.0 else { return work() };
        let (working, ended) = mpsc::channel::<()>();
        let draw = move || {
            let is_running_after =
                |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if !is_running_after(DELAY) {
                return;
            }
            let (template, total) = describe();
            if let Some(total) = total {
                bar.set_length(total);
            }
            bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            crate::cli::sys::interrupt::clear_line_on_interrupt();
            bar.set_draw_target(ProgressDrawTarget::stderr());
            loop {
                bar.set_position(done.load(Relaxed));
                bar.tick();
                // With the cursor at the end of the bar, the echo of Ctrl-C would wrap, and the
                // wrong line be cleared.
                let _ = io::stderr().write_all(b"\r");
                if !is_running_after(REDRAW_INTERVAL) {
                    return bar.finish_and_clear();
                }
            }
        };
        std::thread::scope(|scope| {
            // If the thread cannot start, the work runs without a bar.
            let _ = std::thread::Builder::new().spawn_scoped(scope, draw);
            let result = work();
            drop(working);
            result
        })
    }
}
