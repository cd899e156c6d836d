//! Benchmarks splitting a simulated Illumina run by its sample sheet.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::contender::{Answer, Contender, WFRGREP};
use crate::data::{derived, gunzip, text};
use crate::race::{ONE_INDEX, Table};
use crate::simulated::distant_barcodes;
use crate::support::corpus;

const SAMPLES: usize = 1536;
const INDEX_LEN: usize = 10;
/// A script that runs wfrgrep with far fewer descriptors than it has files to write.
const SPLIT: &str = r#"ulimit -n 256 && exec "$0" -k1 -f "$1" "$2" --output "$3""#;
/// fqtk holds every file open, so it gets the descriptors that it needs. It counts the mismatches
/// of both indexes together, and takes them from files of their own.
const FQTK: &str = r#"ulimit -n 4096 && exec fqtk demux -c1 -t5 -d1 --max-mismatches 2 \
    --header-format unmodified -s "$0" -o "$1" -i "$2" "$3" "$4" -r +T +B +B"#;

pub fn run(table: &mut Table) {
    let folders = [(); 3].map(|()| tempfile::tempdir().unwrap());
    let [two, one, theirs] = folders.each_ref().map(|folder| folder.path());
    let split = |name, sheet: PathBuf, folder: &Path| {
        let [reads, ..] = sequencing_run();
        let output = folder.join("{name}.fq.gz");
        let words = ["sh", "-c", SPLIT, WFRGREP, text(&sheet), text(&reads), text(&output)];
        Contender::named(name, &words, Answer::Unchecked)
    };
    let by_two = || {
        let header = "[BCLConvert_Data]\nSample_ID,Index,Index2";
        split("wfrgrep", sheet("dual.csv", header, |[i7, i5]| format!(",{i7},{i5}")), two)
    };
    table.race(
        "Reads split by two indexes into 1,536 gzip files, with 256 descriptors",
        1.5,
        || {
            let sheet = sheet("dual.tsv", "sample_id\tbarcode", |[i7, i5]| format!("\t{i7}{i5}"));
            let files = sequencing_run();
            let [reads, i7, i5] = files.each_ref().map(|file| text(file));
            let words = ["sh", "-c", FQTK, text(&sheet), text(theirs), reads, i7, i5];
            vec![vec![by_two(), Contender::named("fqtk", &words, Answer::Unchecked)]]
        },
    );
    if theirs.join("s0.R1.fq.gz").exists() {
        let samples = (0..SAMPLES).map(|sample| [(); 2].map(|()| format!("s{sample}")));
        for [our_name, their_name] in samples.chain([["none".into(), "unmatched".into()]]) {
            let paths = [
                two.join(format!("{our_name}.fq.gz")),
                theirs.join(format!("{their_name}.R1.fq.gz")),
            ];
            let [ours, theirs] = paths.map(|path| gunzip(&fs::read(path).unwrap()));
            assert!(!ours.is_empty() && ours == theirs, "fqtk gives {our_name} other reads");
        }
    }
    table.race("Reads split by two indexes, against the first index alone", 1.0, || {
        let sheet = sheet("single.csv", "Sample_ID,index", |[i7, _]| format!(",{i7}"));
        vec![vec![by_two(), split(ONE_INDEX, sheet, one)]]
    });
}

/// Returns each sample's i7 and i5. They are unique dual indexes, so no two samples share either.
fn indexes() -> Vec<[String; 2]> {
    let rng = &mut Rng::with_seed(7);
    let [i7, i5] = [(); 2].map(|()| distant_barcodes(rng, SAMPLES, INDEX_LEN));
    i7.into_iter().zip(i5).map(<[String; 2]>::from).collect()
}

/// Returns a sheet in which each sample's name is followed by its `cells`.
fn sheet(name: &str, header: &str, cells: fn([String; 2]) -> String) -> PathBuf {
    derived(&format!("{SAMPLES}-samples-{name}"), || {
        let row = |(sample, indexes)| format!("s{sample}{}\n", cells(indexes));
        format!("{header}\n{}", String::from_iter(indexes().into_iter().enumerate().map(row)))
            .into()
    })
}

/// Returns the indexes of a read. One read in fifty has hopped to another sample's i5. In the
/// others, one index in ten has one base changed, perhaps to N.
fn read_indexes(rng: &mut Rng, samples: &[[String; 2]]) -> [String; 2] {
    let mut indexes = samples[rng.usize(..SAMPLES)].clone();
    if rng.u8(..50) == 0 {
        indexes[1].clone_from(&samples[rng.usize(..SAMPLES)][1]);
        return indexes;
    }
    for index in &mut indexes {
        if rng.u8(..10) == 0 {
            let at = rng.usize(..INDEX_LEN);
            index.replace_range(at..=at, ["A", "C", "G", "T", "N"][rng.usize(..5)]);
        }
    }
    indexes
}

/// Returns the corpus's first mates with Illumina's headers, and the reads of their two indexes.
fn sequencing_run() -> [PathBuf; 3] {
    [("R1", None), ("I1", Some(0)), ("I2", Some(1))].map(|(name, index)| {
        derived(&format!("{SAMPLES}-samples-{name}.fq"), || {
            let (rng, samples) = (&mut Rng::with_seed(8), indexes());
            let reads = fs::read_to_string(corpus("pairs_1.fq")).unwrap();
            let record = |(number, lines): (usize, &[&str])| {
                let indexes = read_indexes(rng, &samples);
                let (bases, qualities) = match index {
                    Some(index) => (&*indexes[index], "F".repeat(INDEX_LEN)),
                    None => (lines[1], lines[3].to_owned()),
                };
                let (x, y, indexes) = (number % 30_000, number / 30_000, indexes.join("+"));
                format!(
                    "@A01:7:HFLOWCELL:1:1101:{x}:{y} 1:N:0:{indexes}\n{bases}\n+\n{qualities}\n"
                )
            };
            String::from_iter(Vec::from_iter(reads.lines()).chunks(4).enumerate().map(record))
                .into()
        })
    })
}
