//! Tests of directory trees, whose files are searched in batches.

use std::path::PathBuf;

use super::plain::naive;
use super::*;

#[test]
fn named_files_and_those_of_a_tree_come_in_order_however_they_are_batched() {
    for seed in seeds(25) {
        let rng = &mut Rng::with_seed(seed);
        let folder = tempfile::tempdir().unwrap();
        let mut files = std::collections::BTreeMap::new();
        for _ in 0..rng.usize(..300) {
            let mut path = Vec::from_iter((0..rng.usize(..5)).map(|_| random_text(rng, "ab", 1)));
            path.push(format!("f{}", rng.u16(..)));
            let len = rng.choice([0, 5, 5, 100, 512, 3000]).unwrap();
            files.insert(path, random_text(rng, "ab", len));
        }
        let patterns = words("abab");
        let limit = rng.choice([2, 9999]).unwrap();
        let mut expected = String::new();
        for (path, text) in &files {
            let path = folder.path().join(PathBuf::from_iter(path));
            std::fs::create_dir_all(path.parent().unwrap())
                .and_then(|()| std::fs::write(&path, text))
                .unwrap();
            let found = naive(&patterns, text, false).into_iter().take(limit);
            expected.extend(found.map(|(start, ..)| format!("{}:{start}\n", path.display())));
        }
        let setup =
            Setup { block_len: rng.choice([61, 1000, 1 << 18]).unwrap(), ..Setup::random(rng) };
        let mut arguments = words(&format!("-r -m{limit} abab"));
        maybe(rng, 3, &mut arguments, "--archives");
        if files.is_empty() || rng.bool() {
            arguments.push(folder.path().display().to_string());
        } else {
            let paths = files.keys().map(|path| folder.path().join(PathBuf::from_iter(path)));
            arguments.push("-H".into());
            arguments.extend(paths.map(|path| path.display().to_string()));
        }
        assert!(
            harness::run_config(&setup.config(arguments)).out == expected.as_bytes(),
            "seed {seed}: {setup:?}"
        );
    }
}

#[test]
fn few_files_that_a_glob_selects_in_a_big_tree_come_in_order() {
    let rng = &mut Rng::with_seed(1);
    let folder = tempfile::tempdir().unwrap();
    let mut selected = std::collections::BTreeSet::new();
    for index in 0..3000 {
        let mut path = folder.path().to_owned();
        path.extend((0..rng.usize(..6)).map(|_| random_text(rng, "abc", 1)));
        std::fs::create_dir_all(&path).unwrap();
        path.push(format!("f{index}.{}", if index % 30 == 0 { "rs" } else { "c" }));
        std::fs::write(&path, "needle").unwrap();
        if index % 30 == 0 {
            selected.insert(path);
        }
    }
    let expected = String::from_iter(selected.iter().map(|path| format!("{}:0\n", path.display())));
    for _ in 0..10 {
        let setup = Setup::random(rng);
        let mut arguments = words("-r -g *.rs needle");
        arguments.push(folder.path().display().to_string());
        let out = harness::run_config(&setup.config(arguments)).out;
        assert!(out == expected.as_bytes(), "{setup:?}");
    }
}
