//! The progress bar of a long search, or of building a big index.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// The default never shows.
#[derive(Clone, Default)]
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn on_stderr() -> Self {
        Self(Some(ProgressBar::hidden()))
    }

    /// Runs `write` with the bar off the screen.
    pub(super) fn suspend<R>(&self, write: impl FnOnce() -> R) -> R {
        match &self.0 {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Runs `search`, and shows `done` out of `total` bytes if it lasts. A total that is unknown gives a spinner.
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

    /// Runs `build`, and shows the `percent` of the index that is done if it lasts.
    pub fn while_indexing<R>(&self, percent: &AtomicU64, build: impl FnOnce() -> R) -> R {
        self.show(percent, || ("{wide_bar} {pos}% of the reference indexed", Some(100)), build)
    }

    /// `describe` gives the bar's template, and the total if it is known.
    fn show<R>(
        &self,
        done: &AtomicU64,
        describe: impl FnOnce() -> (&'static str, Option<u64>) + Send,
        work: impl FnOnce() -> R,
    ) -> R {
        let Some(bar) = &self.0 else { return work() };
        let (working, ended) = mpsc::channel::<()>();
        let draw = move || {
            let goes_on_for = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if !goes_on_for(DELAY) {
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
                // The bar fills its line. From its end, the echo of Ctrl-C would wrap, and the wrong line be cleared.
                let _ = io::stderr().write_all(b"\r");
                if !goes_on_for(REDRAW) {
                    return bar.finish_and_clear();
                }
            }
        };
        std::thread::scope(|scope| {
            // Without a thread there is no bar, and the work is none the worse.
            let _ = std::thread::Builder::new().spawn_scoped(scope, draw);
            let result = work();
            drop(working);
            result
        })
    }
}
