//! Benchmarks of hex signatures with jumps, and of `--amplicons`.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use fastrand::Rng;

use crate::contender::{Answer, Contender};
use crate::data::{derived, pieces, text};
use crate::race::Table;
use crate::support::corpus;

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
        let list = signatures();
        let code = machine_code();
        let ours =
            Contender::new("wfrgrep -j1 --hex -f", &[text(&list), text(&code)], Answer::Unchecked);
        let yara = Contender::named(
            "yara-x",
            &["python3", "-c", YARA, text(&list), text(&code)],
            Answer::Unchecked,
        );
        if crate::support::is_listed(yara.name) {
            let [ours, theirs] = [ours.command().output(), yara.command().arg("rows").output()]
                .map(|it| it.unwrap().stdout);
            let rows = |output: &[u8], skipped| {
                BTreeSet::from_iter(
                    output.split(|&byte| byte == b'\n').skip(skipped).map(Vec::from),
                )
            };
            assert!(rows(&ours, 0) == rows(&theirs, 1), "YARA-X finds other offsets");
        }
        vec![vec![ours, yara.timing_itself()]]
    });
    // seqkit gives only the longest product of each pair.
    table.race("10 primer pairs on E. coli, `-k 2`", 500.0, || {
        let sheet = primer_pairs();
        let genome = corpus("ecoli.fna");
        let run = |line| Contender::new(line, &[text(&sheet), text(&genome)], Answer::Unchecked);
        vec![vec![run("wfrgrep --amplicons --bed -k 2 -f"), run("seqkit amplicon --bed -m 2 -p")]]
    });
}

/// Returns a file of the executable segments of the Rust compiler's libraries, repeated to reach
/// the length needed.
fn machine_code() -> PathBuf {
    derived("machine-code", || {
        let sysroot = Command::new("rustc").args(["--print", "sysroot"]).output().unwrap().stdout;
        let folder = PathBuf::from(str::from_utf8(&sysroot).unwrap().trim()).join("lib");
        let paths =
            BTreeSet::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
        let mut code = Vec::new();
        for file in paths
            .iter()
            .filter_map(|path| fs::read(path).ok())
            .filter(|file| file.starts_with(b"\x7fELF\x02\x01"))
        {
            let number = |at: usize, len: usize| {
                file[at..at + len].iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
            };
            for header in
                (0..number(0x38, 2)).map(|index| number(0x20, 8) + index * number(0x36, 2))
            {
                let is_loaded = number(header, 4) == 1;
                let is_executable = number(header + 4, 4) & 1 == 1;
                if is_loaded && is_executable {
                    code.extend(&file[number(header + 8, 8)..][..number(header + 0x20, 8)]);
                }
            }
        }
        code.iter().copied().cycle().take(300_000_000).collect()
    })
}

/// Returns a list of signatures. Each has two runs of eight bytes from the machine code, with a
/// jump of two to eight bytes between them. Candidates with few distinct bytes are left out,
/// because no analyst would use padding as a signature.
fn signatures() -> PathBuf {
    derived("signatures", || {
        let code = fs::read(machine_code()).unwrap();
        let mut rng = Rng::with_seed(0);
        let draw = || {
            let first = rng.usize(..code.len() - 24);
            let jump = rng.usize(2..=8);
            [&code[first..][..8], &code[first + 8 + jump..][..8]]
        };
        let varied = std::iter::repeat_with(draw)
            .filter(|halves| BTreeSet::from_iter(halves.concat()).len() >= 8);
        let hex =
            |bytes: &[u8]| Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02X}"))).join(" ");
        let line = |(index, [head, tail]): (usize, [&[u8]; 2])| {
            format!("$s{index} = {{ {} [2-8] {} }}\n", hex(head), hex(tail))
        };
        varied.take(1000).enumerate().flat_map(|it| line(it).into_bytes()).collect()
    })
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
