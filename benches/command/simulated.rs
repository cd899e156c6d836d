//! Simulates, with fixed seeds, the kinds of sequence that no Debian package provides.

use std::fs;
use std::path::PathBuf;

use fastrand::Rng;

use crate::data::derived;
use crate::support::corpus;

/// Illumina's TruSeq adapter for the first mate.
const ADAPTER: &[u8] = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC";

fn base(rng: &mut Rng) -> u8 {
    b"ACGT"[rng.usize(..4)]
}

fn bases(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| base(rng)).collect()
}

/// Returns a copy in which one base in `odds` is replaced by a random base.
fn mutated(rng: &mut Rng, original: &[u8], odds: u8) -> Vec<u8> {
    original.iter().map(|&old| if rng.u8(..odds) == 0 { base(rng) } else { old }).collect()
}

fn fastq_record(number: usize, sequence: &[u8]) -> Vec<u8> {
    let qualities = vec![b'I'; sequence.len()];
    [format!("@r{number}\n").as_bytes(), sequence, b"\n+\n", &qualities, b"\n"].concat()
}

/// Returns a FASTA file with a mammal's repeats. In each megabase, 10% is copies of a 300-base
/// element that have diverged by 10%, 3% is a tandem satellite, 5% is N, and about half is
/// soft-masked.
pub fn mammal(megabases: usize) -> PathBuf {
    derived(&format!("mammal-{megabases}.fa"), || {
        let rng = &mut Rng::with_seed(0);
        let element = bases(rng, 300);
        let satellite = bases(rng, 171);
        let mut fasta = Vec::new();
        for megabase in 0..megabases {
            let mut sequence = Vec::new();
            while sequence.len() < 920_000 {
                sequence.extend(bases(rng, 1300));
                sequence.extend(
                    [mutated(rng, &element, 8), bases(rng, 900)].concat().to_ascii_lowercase(),
                );
            }
            while sequence.len() < 950_000 {
                sequence.extend(mutated(rng, &satellite, 34));
            }
            sequence.resize(1_000_000, b'N');
            if megabase % 125 == 0 {
                fasta.extend(format!(">chr{}\n", megabase / 125 + 1).bytes());
            }
            for line in sequence.chunks(80) {
                fasta.extend(line.iter().chain(b"\n"));
            }
        }
        fasta
    })
}

fn draw_barcodes(count: usize) -> Vec<String> {
    distant_barcodes(&mut Rng::with_seed(0), count, 8)
}

/// Returns barcodes of which any two differ in at least three positions, so that one mismatch makes
/// no read ambiguous.
pub fn distant_barcodes(rng: &mut Rng, count: usize, len: usize) -> Vec<String> {
    let mut barcodes = Vec::<Vec<u8>>::new();
    while barcodes.len() < count {
        let new = bases(rng, len);
        if barcodes.iter().all(|old| old.iter().zip(&new).filter(|(a, b)| a != b).count() >= 3) {
            barcodes.push(new);
        }
    }
    barcodes.into_iter().map(|barcode| String::from_utf8(barcode).unwrap()).collect()
}

/// Returns a FASTA file of barcodes, named by number.
pub fn barcodes(count: usize) -> PathBuf {
    derived(&format!("{count}-barcodes.fa"), || {
        let record = |(name, barcode)| format!(">{name}\n{barcode}\n");
        String::from_iter(draw_barcodes(count).iter().enumerate().map(record)).into()
    })
}

/// Returns the same barcodes as a sheet that fqtk reads.
pub fn sample_sheet(count: usize) -> PathBuf {
    derived(&format!("{count}-barcodes.tsv"), || {
        let row = |(name, barcode)| format!("{name}\t{barcode}\n");
        let rows = String::from_iter(draw_barcodes(count).iter().enumerate().map(row));
        format!("sample_id\tbarcode\n{rows}").into()
    })
}

/// Returns the corpus's first mates, each with one of the barcodes in place of its first bases.
/// About one base of a barcode in a hundred is wrong.
pub fn barcoded_reads(count: usize) -> PathBuf {
    derived(&format!("{count}-barcodes.fq"), || {
        let rng = &mut Rng::with_seed(3);
        let barcodes = draw_barcodes(count);
        let mut reads = fs::read(corpus("pairs_1.fq")).unwrap();
        for sequence in reads.split_mut(|&byte| byte == b'\n').skip(1).step_by(4) {
            let barcode = barcodes[rng.usize(..count)].as_bytes();
            sequence[..barcode.len()].copy_from_slice(&mutated(rng, barcode, 75));
        }
        reads
    })
}

/// Returns a list of 10,000 patterns with random flanks of `before` and `after` bases. Between the
/// flanks is the adapter if `is_shared`, and otherwise as many random bases.
pub fn round_adapter([before, after]: [usize; 2], is_shared: bool) -> PathBuf {
    derived(&format!("adapter-{before}-{after}-{is_shared}"), || {
        let rng = &mut Rng::with_seed(1);
        let line = |_| {
            let middle = if is_shared { ADAPTER.to_vec() } else { bases(rng, ADAPTER.len()) };
            [bases(rng, before), middle, bases(rng, after), b"\n".into()].concat()
        };
        (0..10_000).flat_map(line).collect()
    })
}

/// Returns a file of 300,000 reads of 150 bases, each with the adapter after its first 50 bases.
pub fn reads_with_adapter() -> PathBuf {
    derived("adapter-reads.fq", || {
        let rng = &mut Rng::with_seed(2);
        let record =
            |number| fastq_record(number, &[&bases(rng, 50), ADAPTER, &bases(rng, 66)].concat());
        (0..300_000).flat_map(record).collect()
    })
}

/// Returns 1 GB of reads of 9,000 bases, from random places of the corpus's genomes.
pub fn long_reads() -> PathBuf {
    const LEN: usize = 9000;
    derived("long-reads.fq", || {
        let rng = &mut Rng::with_seed(4);
        let genomes = fs::read(corpus("dna.seq")).unwrap();
        let record =
            |number| fastq_record(number, &genomes[rng.usize(..genomes.len() - LEN)..][..LEN]);
        Vec::from_iter((0..1_000_000_000 / (2 * LEN)).map(record)).concat()
    })
}

/// Returns a file of `copies` copies of a satellite's unit of 171 bases. Each has 1% of its bases
/// changed, so any two differ by 2%.
pub fn satellite(copies: usize) -> PathBuf {
    derived(&format!("satellite-{copies}"), || {
        let unit = bases(&mut Rng::with_seed(5), 171);
        let rng = &mut Rng::with_seed(copies as u64);
        (0..copies).flat_map(|_| mutated(rng, &unit, 75)).collect()
    })
}

/// Returns a sheet of 100 primer pairs whose reverse primers are all 20 T, and 60,000 reads that
/// end in 60 A. One read in a hundred starts with a forward primer.
pub fn poly_t_pairs_and_reads() -> [PathBuf; 2] {
    let rng = &mut Rng::with_seed(6);
    let primers = Vec::from_iter((0..100).map(|_| bases(rng, 20)));
    let row = |(index, primer): (usize, &Vec<u8>)| {
        [format!("pair{index}\t").as_bytes(), primer, b"\t", &[b'T'; 20], b"\n"].concat()
    };
    let record = |number: usize| {
        let start = match number % 100 {
            0 => primers[number / 100 % primers.len()].clone(),
            _ => bases(rng, 20),
        };
        fastq_record(number, &[start, bases(rng, 70), vec![b'A'; 60]].concat())
    };
    [
        derived("poly-t-pairs.tsv", || primers.iter().enumerate().flat_map(row).collect()),
        derived("poly-a-reads.fq", || (0..60_000).flat_map(record).collect()),
    ]
}
