//! Checks that the shell completions and the man page match the flags.
//! `WFRGREP_REGENERATE=1 cargo test` rewrites them.

use std::path::Path;

use clap_complete::{Generator, Shell};

use crate::cli::parse;

fn assert_current(path: &str, generated: &[u8]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if std::env::var_os("WFRGREP_REGENERATE").is_some() {
        std::fs::write(&path, generated).unwrap();
    }
    let is_current = std::fs::read(&path).is_ok_and(|stored| stored == generated);
    assert!(is_current, "{} is stale: run WFRGREP_REGENERATE=1 cargo test", path.display());
}

#[test]
fn completions_are_current() {
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish, Shell::PowerShell] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut parse::command(), "wfrgrep", &mut script);
        assert_current(&format!("completions/{}", shell.file_name("wfrgrep")), &script);
    }
}

#[test]
fn man_page_is_current() {
    let mut page = Vec::new();
    clap_mangen::Man::new(parse::command()).render(&mut page).unwrap();
    assert_current("docs/wfrgrep.1", &page);
}
