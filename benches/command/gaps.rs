//! Benchmarks of hex signatures with jumps, and of `--amplicons`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use crate::contender::{Answer, Contender};
use crate::data::{derived, pieces, text};
use crate::race::{Heat, Table};
use crate::support::corpus;

const CODE_LEN: usize = 300_000_000;

/// A script that runs YARA. It prints the time of the scan alone, and then each match in wfrgrep's
/// format.
const YARA: &str = r#"
import sys, time, yara_x
strings = [line.strip() for line in open(sys.argv[1])]
scanner = yara_x.Scanner(yara_x.compile("rule listed { strings: %s condition: any of them }" % " ".join(strings)))
scanner.max_matches_per_pattern(1 << 30)
data = open(sys.argv[2], "rb").read()
start = time.perf_counter()
results = scanner.scan(data)
print(time.perf_counter() - start)
for pattern in results.matching_rules[0].patterns if len(sys.argv) > 3 else []:
    print("".join(f"{found.offset}:{pattern.identifier}\n" for found in pattern.matches), end="")
"#;

pub fn run() {
    let mut table = Table::new("Gaps");
    table.race("1,000 signatures with a `[2-8]` in 300 MB of machine code, `-j1`", 5.0, || {
        let code = machine_code();
        let list = derived("signatures", || signatures(&fs::read(&code).unwrap(), false));
        vec![against_yara(&list, &code)]
    });
    table.race(
        "1,000 signatures with `??` and a jump in the system's libraries, `-j1`",
        5.0,
        || {
            let libraries = || elf_files(&system_library_folder());
            let file = derived("libraries", || libraries().flatten().take(CODE_LEN).collect());
            let list = derived("wildcard-signatures", || {
                let mut len = 0;
                let searched = libraries().take_while(|library| {
                    len += library.len();
                    len <= CODE_LEN
                });
                signatures(&Vec::from_iter(searched.flat_map(|it| executable_segments(&it))), true)
            });
            vec![against_yara(&list, &file)]
        },
    );
    // seqkit gives only the longest product of each pair.
    table.race("10 primer pairs on E. coli, `-k 2`", 500.0, || {
        let sheet = primer_pairs();
        let genome = corpus("ecoli.fna");
        let run = |line| Contender::new(line, &[text(&sheet), text(&genome)], Answer::Unchecked);
        vec![vec![run("wfrgrep --amplicons --bed -k 2 -f"), run("seqkit amplicon --bed -m 2 -p")]]
    });
}

/// Panics unless YARA-X finds the same offsets. Its scan uses one thread, so wfrgrep gets one too.
fn against_yara(list: &Path, file: &Path) -> Heat {
    let ours = Contender::new("wfrgrep -j1 --hex -f", &[text(list), text(file)], Answer::Unchecked);
    let yara = ["python3", "-c", YARA, text(list), text(file)];
    let yara = Contender::named("yara-x", &yara, Answer::Unchecked);
    if crate::support::is_listed(yara.name) && crate::baseline::program().is_none() {
        let [ours, theirs] = [ours.command().output(), yara.command().arg("rows").output()]
            .map(|it| it.unwrap().stdout);
        let rows = |output: &[u8], skipped| {
            BTreeSet::from_iter(output.split(|&byte| byte == b'\n').skip(skipped).map(Vec::from))
        };
        assert!(rows(&ours, 0) == rows(&theirs, 1), "YARA-X finds other offsets");
    }
    vec![ours, yara.timing_itself()]
}

/// Returns the folder in which Debian keeps shared libraries.
fn system_library_folder() -> PathBuf {
    format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH).into()
}

/// Returns the content of each 64-bit little-endian ELF file in the folder, by name. Symbolic links
/// are left out, since they would repeat a file.
fn elf_files(folder: &Path) -> impl Iterator<Item = Vec<u8>> + use<> {
    let paths = BTreeSet::from_iter(fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()));
    let files = paths.into_iter().filter(|path| !path.is_symlink());
    files.filter_map(|path| fs::read(path).ok()).filter(|file| file.starts_with(b"\x7fELF\x02\x01"))
}

fn executable_segments(file: &[u8]) -> Vec<u8> {
    let number = |at: usize, len: usize| {
        file[at..at + len].iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
    };
    let mut code = Vec::new();
    for header in (0..number(0x38, 2)).map(|index| number(0x20, 8) + index * number(0x36, 2)) {
        let is_loaded = number(header, 4) == 1;
        let is_executable = number(header + 4, 4) & 1 == 1;
        if is_loaded && is_executable {
            code.extend(&file[number(header + 8, 8)..][..number(header + 0x20, 8)]);
        }
    }
    code
}

/// Returns a file of the executable segments of the Rust compiler's libraries, repeated to reach
/// the length needed.
fn machine_code() -> PathBuf {
    derived("machine-code", || {
        let sysroot = Command::new("rustc").args(["--print", "sysroot"]).output().unwrap().stdout;
        let folder = PathBuf::from(str::from_utf8(&sysroot).unwrap().trim()).join("lib");
        let code = Vec::from_iter(elf_files(&folder).flat_map(|it| executable_segments(&it)));
        code.iter().copied().cycle().take(CODE_LEN).collect()
    })
}

/// Returns a list of 1,000 signatures. Each has two runs of eight bytes from the code, with a jump
/// of two to eight bytes between them. If `has_wildcards`, one inner byte of each run is `??`.
/// Candidates with few distinct bytes are left out, because no analyst would use padding as a
/// signature.
fn signatures(code: &[u8], has_wildcards: bool) -> Vec<u8> {
    let mut rng = Rng::with_seed(0);
    let draw = || {
        let first = rng.usize(..code.len() - 24);
        let jump = rng.usize(2..=8);
        [&code[first..][..8], &code[first + 8 + jump..][..8]]
    };
    let varied = std::iter::repeat_with(draw)
        .filter(|halves| BTreeSet::from_iter(halves.concat()).len() >= 8);
    let mut wildcard_rng = Rng::with_seed(1);
    let mut hex = |bytes: &[u8]| {
        let mut tokens = Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02X}")));
        if has_wildcards {
            tokens[wildcard_rng.usize(1..bytes.len() - 1)] = "??".into();
        }
        tokens.join(" ")
    };
    let line = |(index, [head, tail]): (usize, [&[u8]; 2])| {
        format!("$s{index} = {{ {} [2-8] {} }}\n", hex(head), hex(tail)).into_bytes()
    };
    varied.take(1000).enumerate().flat_map(line).collect()
}

/// Returns a list of ten primer pairs, taken from the ends of ten regions of the genome.
fn primer_pairs() -> PathBuf {
    derived("primer-pairs.tsv", || {
        let genome = fs::read_to_string(corpus("ecoli.fna")).unwrap();
        let bases = derived("ecoli.seq", || genome.lines().skip(1).flat_map(str::bytes).collect());
        let paired = |base| char::from(b"TGCAN"["ACGT".find(base).unwrap_or(4)]);
        let row = |(index, piece): (usize, &String)| {
            format!(
                "pair{index}\t{}\t{}\n",
                &piece[..20],
                String::from_iter(piece.chars().rev().take(20).map(paired))
            )
        };
        pieces(&bases, 500, 10).iter().enumerate().flat_map(|it| row(it).into_bytes()).collect()
    })
}
