//! Simulates, with fixed seeds, the kinds of sequence that no Debian package provides.

use std::path::PathBuf;

use fastrand::Rng;

use crate::data::derived;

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

/// Returns a FASTA file of 8-base barcodes, named by number. Any two differ in at least three
/// positions, so one mismatch makes no read ambiguous.
pub fn barcodes(count: usize) -> PathBuf {
    derived(&format!("{count}-barcodes.fa"), || {
        let rng = &mut Rng::with_seed(0);
        let mut barcodes = Vec::<Vec<u8>>::new();
        while barcodes.len() < count {
            let new = bases(rng, 8);
            if barcodes.iter().all(|old| old.iter().zip(&new).filter(|(a, b)| a != b).count() >= 3)
            {
                barcodes.push(new);
            }
        }
        let record = |(name, barcode): (usize, &Vec<u8>)| {
            [format!(">{name}\n").as_bytes(), barcode, b"\n"].concat()
        };
        barcodes.iter().enumerate().flat_map(record).collect()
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
        let record = |number| {
            let sequence = [&bases(rng, 50), ADAPTER, &bases(rng, 66)].concat();
            [format!("@r{number}\n").as_bytes(), &sequence, b"\n+\n", &[b'I'; 150], b"\n"].concat()
        };
        (0..300_000).flat_map(record).collect()
    })
}
