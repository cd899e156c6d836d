//! Times a clean `cargo install` of the working tree, and one of the commit named in
//! `WFRGREP_BENCH_RELEASE`.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::race::duration;
use crate::support::{is_wanted, three_digits};

const TARGET: f64 = 2.5;

pub fn run() {
    let Some(commit) =
        std::env::var("WFRGREP_BENCH_RELEASE").ok().filter(|_| is_wanted("Installing"))
    else {
        return;
    };
    let tree = Path::new(env!("CARGO_MANIFEST_DIR"));
    let earlier = tempfile::tempdir().unwrap();
    succeed(Command::new("git").args(["clone", "--quiet"]).arg(tree).arg(earlier.path()));
    succeed(Command::new("git").args(["checkout", "--quiet", &commit]).current_dir(earlier.path()));
    let [ours, theirs] = [tree, earlier.path()].map(seconds_to_install);
    let miss = if theirs / ours < TARGET { ", missed" } else { "" };
    println!("\n| Installing | wfrgrep | The release | Ratio | Target |\n|---|---|---|---|---|");
    let ratio = three_digits(theirs / ours);
    println!(
        "| `cargo install` on two cores | {} | {} | {ratio}× | {TARGET}×{miss} |",
        duration(ours),
        duration(theirs)
    );
}

/// Returns the time to build and install `source`, not counting the download of crates.
fn seconds_to_install(source: &Path) -> f64 {
    succeed(Command::new("cargo").args(["fetch", "--quiet", "--locked"]).current_dir(source));
    let root = tempfile::tempdir().unwrap();
    let started = Instant::now();
    let mut install = Command::new("cargo");
    install
        .args(["install", "--quiet", "--locked", "-j2", "--path"])
        .arg(source)
        .arg("--root")
        .arg(root.path());
    succeed(install.arg("--target-dir").arg(root.path().join("target")));
    started.elapsed().as_secs_f64()
}

fn succeed(command: &mut Command) {
    assert!(command.status().is_ok_and(|status| status.success()), "{command:?} failed");
}
