//! Tests of directory trees, whose files are searched in batches.

use super::plain::naive;
use super::*;

#[test]
fn files_of_a_tree_come_in_order_however_they_are_batched() {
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
            let path = folder.path().join(std::path::PathBuf::from_iter(path));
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
        arguments.push(folder.path().display().to_string());
        assert!(
            harness::run_config(&setup.config(arguments)).out == expected.as_bytes(),
            "seed {seed}: {setup:?}"
        );
    }
}
