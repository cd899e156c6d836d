//! Fuzzes ignore files and git's configuration. They may remove files from a search, but never add
//! or reorder any.
#![no_main]

use wfrgrep_fuzz::{file, run};

libfuzzer_sys::fuzz_target!(|saved: (&[u8], &[u8])| {
    let (rules, config) = saved;
    // The configuration can include other files. Dropping `/` and `~` keeps those inside this run's
    // folder.
    file(
        "tree/.git/config",
        &Vec::from_iter(config.iter().copied().filter(|byte| !b"/~".contains(byte))),
    );
    for name in [
        "tree/.git/HEAD",
        "tree/.git/objects/a",
        "tree/.git/refs/a",
        "tree/a",
        "tree/b/a",
        "tree/b/c.o",
    ] {
        file(name, b"needle");
    }
    file("tree/b/.ignore", rules);
    let tree = file("tree/.gitignore", rules).with_file_name("");
    let (kept, _) = run("-rl --gitignore needle", &tree, 4096);
    let (all, _) = run("-rl needle", &tree, 4096);
    let mut all = all.split_inclusive(|&byte| byte == b'\n');
    assert!(kept.split_inclusive(|&byte| byte == b'\n').all(|name| all.any(|other| other == name)));
});
