//! Tests how the library treats the host program's signal handlers. Handlers are shared by a whole
//! process, so this is a separate test program.
#![cfg(all(unix, feature = "files"))]
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use wfrgrep::Searcher;
use wfrgrep::files::{FileOptions, FileSearch, Route};

static WAS_CALLED: AtomicBool = AtomicBool::new(false);

extern "C" fn hosts_handler(_: std::ffi::c_int) {
    WAS_CALLED.store(true, SeqCst);
}

#[test]
fn hosts_handler_stays_unless_mapping_is_asked_for_and_then_still_gets_its_signals() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, ".".repeat(20 << 20) + "a").unwrap();
    let handler = hosts_handler as *const () as libc::sighandler_t;
    // SAFETY: the handler has the form that `signal` calls for, and only stores to an atomic.
    let install = || unsafe { libc::signal(libc::SIGBUS, handler) };
    let search = FileSearch::new(&Searcher::new("a").unwrap());

    install();
    assert_eq!(search.iter([file.path()]).flatten().count(), 1);
    assert_eq!(install(), handler);

    assert_eq!(
        search
            .with_files(FileOptions { route: Route::Map, ..FileOptions::default() })
            .unwrap()
            .iter([file.path()])
            .flatten()
            .count(),
        1
    );
    // SAFETY: both handlers return from a signal that no fault caused.
    unsafe { libc::raise(libc::SIGBUS) };
    assert!(WAS_CALLED.load(SeqCst));
    assert_ne!(install(), handler);
}
