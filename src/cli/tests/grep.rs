//! Compares line output with GNU grep's, for random flags, patterns and texts, in the C and UTF-8
//! locales.

use std::os::unix::ffi::OsStringExt;
use std::process::Command;
use std::sync::LazyLock;

use super::*;

static GNU_GREP: LazyLock<&str> = LazyLock::new(|| {
    let is_gnu = |name: &&str| {
        Command::new(name).arg("--version").output().is_ok_and(|it| {
            it.stdout.starts_with(b"grep (GNU") || it.stdout.starts_with(b"ggrep (GNU")
        })
    };
    ["grep", "ggrep"].into_iter().find(is_gnu).expect("these tests need GNU grep, as grep or ggrep")
});

const FLAGS: [&str; 30] = [
    "-v",
    "-v",
    "-w",
    "-w",
    "-x",
    "-i",
    "-o",
    "-o",
    "-n",
    "-n",
    "-b",
    "-c",
    "-l",
    "-L",
    "-q",
    "-H",
    "-h",
    "-Z",
    "-T",
    "-m0",
    "-m1",
    "-m3",
    "-m-1",
    "-A0",
    "-A2",
    "-B1",
    "-B3",
    "-1",
    "--group-separator=::",
    "--no-group-separator",
];

fn bytes(rng: &mut Rng, letters: &[&[u8]], longest: usize) -> Vec<u8> {
    (0..rng.usize(..=longest)).flat_map(|_| rng.choice(letters).unwrap().to_vec()).collect()
}

/// Runs wfrgrep with the flag `ours` and grep with the flag `theirs`, adds the same random
/// arguments to both, and compares their output and exit status.
fn compare(
    seed: u64,
    (ours, theirs): (&str, &str),
    is_utf8: bool,
    letters: &[&[u8]],
    more_flags: &[&str],
) {
    let rng = &mut Rng::with_seed(seed);
    let folder = tempfile::tempdir().unwrap();
    let mut arguments = Vec::new();
    for _ in 0..rng.usize(..6) {
        arguments.push(OsString::from(rng.choice([&FLAGS, more_flags].concat()).unwrap()));
    }
    if ours != "--grep" && !arguments.iter().any(|flag| flag == "-v" || flag == "-x") {
        // With `-m0`, `--lines` prints a count of zero where grep prints nothing, unless a flag
        // such as `-v` or `-x` is given.
        arguments.retain(|flag| flag != "-m0");
    }
    let has = |flags: &[OsString], flag: &str| flags.iter().any(|given| given == flag);
    // The test avoids three bugs in GNU grep. With `-v` it treats a negative `-m` as 0. It prints
    // the wrong context after a line that it hides as binary. With `-o -w` it lets a word start
    // right after the previous match, even if that match ends in a letter.
    let is_inverted = has(&arguments, "-v");
    let hides_lines = is_utf8 && letters.contains(&&b"\xff"[..]);
    let is_context =
        |flag: &OsString| matches!(flag.as_encoded_bytes(), [b'-', b'A' | b'B' | b'1', ..]);
    arguments
        .retain(|flag| !((is_inverted && flag == "-m-1") || (hides_lines && is_context(flag))));
    let starts_with_letter = has(&arguments, "-o") && has(&arguments, "-w");
    // In a UTF-8 locale, `grep -w` also misses some matches of an empty pattern when there are
    // other patterns.
    let may_be_empty = !(is_utf8 && has(&arguments, "-w"));
    let in_patterns = Vec::from_iter(
        letters.iter().copied().filter(|letter| !matches!(letter, [b'\n' | 0 | 0xff])),
    );
    for _ in 0..rng.choice([1, 1, 1, 2, 3, 12]).unwrap() {
        let least = if starts_with_letter {
            b"a"
        } else if may_be_empty && rng.u8(..8) == 0 {
            &[][..]
        } else {
            rng.choice(&in_patterns).unwrap()
        };
        arguments.extend([
            "-e".into(),
            OsString::from_vec([least, &bytes(rng, &in_patterns, 2)].concat()),
        ]);
    }
    for index in 0..rng.usize(1..4) {
        let path = folder.path().join(index.to_string());
        let longest = rng.choice([0, 9, 300, 300]).unwrap();
        if rng.u8(..12) > 0 {
            std::fs::write(&path, bytes(rng, letters, longest)).unwrap();
        }
        arguments.push(path.into());
    }
    let locale = if !is_utf8 {
        "C"
    } else if cfg!(target_os = "linux") {
        "C.UTF-8"
    } else {
        "en_US.UTF-8"
    };
    let grep = Command::new(*GNU_GREP)
        .arg(theirs)
        .args(&arguments)
        .env("LC_ALL", locale)
        .output()
        .unwrap();
    let mut setup = Setup { is_utf8, ..Setup::random(rng) };
    if letters.contains(&&b"\0"[..]) && ours == "--grep" {
        // Grep decides whether a file is binary from one whole read buffer. Real blocks are at
        // least that long, so this one must be too.
        setup.block_len = 1 << 18;
    }
    let printed = harness::run_config(&setup.config([&[ours.into()], &arguments[..]].concat()));
    let notices = |messages: &str| messages.matches("binary file matches").count();
    assert_eq!(
        (
            printed.out.escape_ascii().to_string(),
            Some(printed.status.into()),
            notices(&printed.messages)
        ),
        (
            grep.stdout.escape_ascii().to_string(),
            grep.status.code(),
            notices(&String::from_utf8_lossy(&grep.stderr))
        ),
        "seed {seed}: {setup:?} {arguments:?}"
    );
}

const ASCII: &[&[u8]] = &[b"a", b"a", b"b", b"A", b"_", b" ", b" ", b"-", b"\n", b"\n", b"\n"];
const UNICODE: &[&[u8]] =
    &[b"a", b" ", b" ", b"\n", b"\n", "é".as_bytes(), "É".as_bytes(), "—".as_bytes()];

#[test]
fn lines_are_those_of_grep() {
    for seed in seeds(1500) {
        let letters = [ASCII, ASCII, UNICODE, &[b"a", b"b", b" ", b"\0", b"\0", b"\n", b"\xff"]]
            [seed as usize % 4];
        compare(seed, ("--lines", "-aF"), letters == UNICODE, letters, &["-z"]);
    }
}

#[test]
fn grep_mode_is_grep_in_both_locales() {
    for seed in seeds(1500) {
        let letters = [ASCII, UNICODE, &[b"a", b"b", b"\r", b"\n", b"\n"]][seed as usize % 3];
        compare(
            seed,
            ("--grep", "-F"),
            seed % 2 == 0,
            letters,
            &["-z", "--line-n", "--max=2", "--cou", "-y", "-s"],
        );
    }
}

#[test]
fn grep_mode_treats_binary_files_as_grep_does() {
    for seed in seeds(800) {
        let letters: &[&[u8]] =
            &[b"a", b"b", b" ", b"\n", b"\n", if seed % 2 == 0 { b"\0" } else { b"\xff" }];
        compare(
            seed,
            ("--grep", "-F"),
            seed % 4 == 1,
            letters,
            &["-I", "-I", "-a", "-z", "--binary-files=binary"],
        );
    }
}
