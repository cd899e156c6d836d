//! Benchmarks of complete tasks on sequencing reads and on archives.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::contender::{Answer, Contender};
use crate::data::{derived, gunzip, text};
use crate::race::Table;
use crate::support::corpus;
use crate::targets::each;
use crate::{samples, simulated};

/// A script that runs Deacon with its defaults, which check only a sample of the 31-mers.
const SAMPLED: &str =
    r#"deacon index build -o "$0" "$1" && deacon filter -d "$0" "$2" "$3" -o "$4" -O "$5""#;
const EVERY_KMER: &str = r#"deacon index build -w 1 -o "$0" "$1" && deacon filter -d -a 1 -r 0 "$0" "$2" "$3" -o "$4" -O "$5""#;
/// `--exit-zero` makes a baseline that is too old to split reads fail. It would otherwise write to
/// a file called `{name}`.
const SPLIT: &str = "wfrgrep --exit-zero --length 8 -k1 -f";

pub fn run() {
    let mut table = Table::new("Reads and archives");
    // Splitting runs first, or it would wait for the disk to absorb the files that the other rows
    // write.
    splitting(&mut table);
    splitting_to_gzip(&mut table);
    samples::run(&mut table);
    host_removal(&mut table);
    table.race("Reads in 208 MB of FASTQ, gzipped", 1.0, || {
        let file = corpus("pairs_1.fq.gz");
        let ours = Contender::new(
            "wfrgrep --fastq --records -c GAATTCGGCC",
            &[text(&file)],
            Answer::Count,
        );
        vec![vec![ours, Contender::new("igzip -t", &[text(&file)], Answer::Unchecked)]]
    });
    table.race("The reads of a BAM file that hold a 10-mer", 1.0, || {
        let file = bam();
        let ours = Contender::new("wfrgrep --records -c GAATTCGGCC", &[text(&file)], Answer::Count);
        vec![vec![ours, Contender::new("samtools view -@2 -c", &[text(&file)], Answer::Unchecked)]]
    });
    for (work, name, target) in [("zip", "net.zip", 3.0), ("tar.gz", "net.tar.gz", 4.0)] {
        table.race(&format!("Linux's drivers/net as a {work}"), target, || {
            let lines = ["wfrgrep --archives --lines -c", "ugrep -zFc"];
            vec![each(&lines, &["spin_lock_irqsave", text(&corpus(name))], Answer::Counts)]
        });
    }
    table.race("40 MB of English as bzip2", 1.1, || {
        let file = derived("gcide.txt.bz2", || {
            output_of(Command::new("bzip2").arg("-c").arg(corpus("gcide.txt")))
        });
        let ours = Contender::new("wfrgrep --lines -c astronomy", &[text(&file)], Answer::Count);
        let theirs = Contender::named("lbzip2", &["rg", "-aFc", "astronomy"], Answer::Count);
        vec![vec![ours, theirs.fed_by(&["lbzip2", "-dc", text(&file)])]]
    });
}

fn output_of(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?} failed");
    output.stdout
}

/// Returns the corpus's read pairs as an unaligned BAM file.
fn bam() -> PathBuf {
    derived("pairs.bam", || {
        let mates = ["pairs_1.fq", "pairs_2.fq"].map(corpus);
        output_of(Command::new("samtools").args(["import", "-O", "bam"]).args(mates))
    })
}

fn host_removal(table: &mut Table) {
    let ecoli = || corpus("ecoli.fna");
    filter_pairs(table, "Pairs without E. coli's 31-mers", 2.0, ecoli, "fq", SAMPLED);
    if let Some(files) = filter_pairs(
        table,
        "The same, with Deacon testing every 31-mer",
        4.0,
        ecoli,
        "fq",
        EVERY_KMER,
    ) {
        // Deacon's threads write in any order.
        let [ours, theirs] = files.each_ref().map(|file| {
            let mut names = Vec::from_iter(file.split(|&byte| byte == b'\n').step_by(4));
            names.sort_unstable();
            names
        });
        assert!(ours == theirs, "deacon keeps other pairs");
    }
    if let Some([ours, theirs]) =
        filter_pairs(table, "The pairs, from gzip to gzip", 1.5, ecoli, "fq.gz", SAMPLED)
    {
        eprintln!("our gzip file has {} bytes, and deacon's {}", ours.len(), theirs.len());
    }
    filter_pairs(
        table,
        "Pairs without the 31-mers of 500 Mbases",
        1.0,
        || simulated::mammal(500),
        "fq",
        SAMPLED,
    );
}

/// Benchmarks removing the read pairs that share a 31-mer with the host genome. The input and
/// output files end in `suffix`. Returns the files of first mates that wfrgrep and Deacon kept.
fn filter_pairs(
    table: &mut Table,
    work: &str,
    target: f64,
    host: fn() -> PathBuf,
    suffix: &str,
    deacon: &str,
) -> Option<[Vec<u8>; 2]> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| text(&folder.path().join(format!("{name}.{suffix}"))).to_owned();
    let [ours_1, ours_2, theirs_1, theirs_2, index] =
        ["ours_1", "ours_2", "theirs_1", "theirs_2", "index"].map(path);
    table.race(work, target, || {
        let files =
            [host(), corpus(&format!("pairs_1.{suffix}")), corpus(&format!("pairs_2.{suffix}"))];
        let [reference, reads_1, reads_2] = files.each_ref().map(|file| text(file));
        let ours = [reference, reads_1, reads_2, "--output", &ours_1, "--output", &ours_2];
        let theirs =
            ["sh", "-c", deacon, &index, reference, reads_1, reads_2, &theirs_1, &theirs_2];
        vec![vec![
            Contender::new(
                "wfrgrep --fastq --paired --both-strands -v --kmers 31 -f",
                &ours,
                Answer::Unchecked,
            ),
            Contender::named("deacon", &theirs, Answer::Unchecked),
        ]]
    });
    Path::new(&theirs_1).exists().then(|| [ours_1, theirs_1].map(|file| fs::read(file).unwrap()))
}

fn splitting(table: &mut Table) {
    let folder = tempfile::tempdir().unwrap();
    let path = |program: &str, name: &str| folder.path().join(format!("{program}-{name}.fq"));
    table.race("Reads split by 96 barcodes, `-k 1`", 8.0, || {
        let barcodes = simulated::barcodes(96);
        let reads = corpus("pairs_1.fq");
        let [ours, theirs] = ["ours", "theirs"].map(|program| path(program, "{name}"));
        let ours = [text(&barcodes), text(&reads), "--output", text(&ours)];
        let theirs = [&format!("^file:{}", text(&barcodes)), text(&reads), "-o", text(&theirs)];
        vec![vec![
            Contender::new(SPLIT, &ours, Answer::Unchecked),
            Contender::new(
                "cutadapt -j0 -e1 --no-indels --action none -g",
                &theirs,
                Answer::Unchecked,
            ),
        ]]
    });
    if path("theirs", "0").exists() {
        for sample in (0..96).map(|sample| sample.to_string()) {
            let [ours, theirs] =
                ["ours", "theirs"].map(|program| fs::read(path(program, &sample)).unwrap());
            assert!(ours == theirs, "cutadapt gives sample {sample} other reads");
        }
    }
}

/// Benchmarks splitting reads that nearly all have a barcode. fqtk is told to write whole reads
/// with their headers unchanged, so both programs write the same records.
fn splitting_to_gzip(table: &mut Table) {
    const FQTK: &str =
        "fqtk demux -c1 -t5 -d1 --header-format unmodified --template-types B T -r 8B+T";
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let [ours, theirs] = folders.each_ref().map(|folder| folder.path());
    table.race("Reads split by 96 barcodes into gzip files", 1.5, || {
        let [barcodes, sheet] = [simulated::barcodes(96), simulated::sample_sheet(96)];
        let reads = simulated::barcoded_reads(96);
        let output = ours.join("{name}.fq.gz");
        let ours = [text(&barcodes), text(&reads), "--output", text(&output)];
        let theirs = ["-s", text(&sheet), "-i", text(&reads), "-o", text(theirs)];
        vec![vec![
            Contender::new(SPLIT, &ours, Answer::Unchecked),
            Contender::new(FQTK, &theirs, Answer::Unchecked),
        ]]
    });
    if !theirs.join("0.R1.fq.gz").exists() {
        return;
    }
    let [mut our_len, mut their_len] = [0.0; 2];
    for sample in 0..96 {
        let paths =
            [ours.join(format!("{sample}.fq.gz")), theirs.join(format!("{sample}.R1.fq.gz"))];
        let [ours, theirs] = paths.map(|path| fs::read(path).unwrap());
        assert!(gunzip(&ours) == gunzip(&theirs), "fqtk gives sample {sample} other reads");
        our_len += ours.len() as f64;
        their_len += theirs.len() as f64;
    }
    let megabytes = |len: f64| format!("{:.2} MB", len / 1e6);
    let work = "The size of those gzip files";
    table.compare(work, Some(1.0), our_len, Some(("fqtk", their_len)), megabytes);
}
