//! Patterns and files made from the corpus, with fixed seeds.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::support::corpus;
pub use crate::support::text;

/// Returns the path of a generated file in the corpus folder. `make` supplies its content on first
/// use.
pub fn derived(name: &str, make: impl FnOnce() -> Vec<u8>) -> PathBuf {
    let path = corpus("").join("derived").join(name);
    if !path.exists() {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        // The file is renamed into place, so that a later run cannot mistake a half-written file
        // for a complete one.
        let unfinished = path.with_extension("unfinished");
        fs::write(&unfinished, make()).and_then(|()| fs::rename(&unfinished, &path)).unwrap();
    }
    path
}

/// Returns random substrings of a file. They are printable ASCII, since the greps allow no newline
/// in a pattern.
pub fn pieces(path: &Path, len: usize, count: usize) -> Vec<String> {
    let file = File::open(path).unwrap();
    let mut rng = Rng::with_seed(len as u64);
    let last = file.metadata().unwrap().len() - len as u64;
    let draw = || {
        let mut piece = vec![0; len];
        file.read_exact_at(&mut piece, rng.u64(..=last)).unwrap();
        piece
            .iter()
            .all(|byte| (b' '..=b'~').contains(byte))
            .then(|| String::from_utf8(piece).unwrap())
    };
    std::iter::repeat_with(draw).flatten().take(count).collect()
}

pub fn repeated(name: &str, times: usize) -> PathBuf {
    derived(&format!("{name}.x{times}"), || fs::read(corpus(name)).unwrap().repeat(times))
}

pub fn gunzip(compressed: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    flate2::read::MultiGzDecoder::new(compressed).read_to_end(&mut plain).unwrap();
    plain
}

pub fn kmers(count: usize, len: usize) -> PathBuf {
    derived(&format!("{count}-{len}-mers"), || {
        pieces(&corpus("dna.seq"), len, count).join("\n").into_bytes()
    })
}

/// Returns the patterns of `kmers` as a FASTA file, in which each record is named by its bases.
pub fn kmers_as_fasta(count: usize, len: usize) -> PathBuf {
    let record = |mer: &String| format!(">{mer}\n{mer}\n").into_bytes();
    derived(&format!("{count}-{len}-mers.fa"), || {
        pieces(&corpus("dna.seq"), len, count).iter().flat_map(record).collect()
    })
}

/// Returns a list of 1,000 distinct lower-case words from the dictionary, each of 8 letters or
/// more.
pub fn words() -> PathBuf {
    derived("words", || {
        let text = fs::read(corpus("gcide.txt")).unwrap();
        let words = text.split(|byte| !byte.is_ascii_alphabetic());
        let words = words.filter(|word| word.len() >= 8 && word.iter().all(u8::is_ascii_lowercase));
        let mut words = Vec::from_iter(words.collect::<BTreeSet<_>>());
        Rng::with_seed(0).shuffle(&mut words);
        words[..1000].join(&b'\n')
    })
}

/// Returns a list of 100,000 random 256-bit hashes, and a 275 MB log with a hash on each line. One
/// line in a hundred has a listed hash.
pub fn hashes_and_log() -> [PathBuf; 2] {
    let hash = |seed| {
        let mut rng = Rng::with_seed(seed);
        format!("{:032x}{:032x}", rng.u128(..), rng.u128(..))
    };
    let log = || {
        let mut log = Vec::new();
        let mut rng = Rng::with_seed(u64::MAX);
        while log.len() < 275_000_000 {
            let hash =
                hash(if rng.u8(..100) == 0 { rng.u64(..100_000) } else { rng.u64(100_000..) });
            let minute = rng.u8(..60);
            let second = rng.u8(..60);
            let host = rng.u16(..500);
            let file = rng.u32(..);
            writeln!(
                log,
                "2025-01-01T12:{minute:02}:{second:02}Z host{host} exec \
                           path=/opt/bin/{file} sha256={hash}"
            )
            .unwrap();
        }
        log
    };
    [
        derived("hashes", || Vec::from_iter((0..100_000).map(hash)).join("\n").into_bytes()),
        derived("hashes.log", log),
    ]
}

/// Returns the ID for a number. The IDs of consecutive numbers share no prefix.
fn id(number: u64) -> String {
    format!("ID{:012X}", Rng::with_seed(number).u64(..) >> 16)
}

/// Returns a list of the first `count` IDs.
pub fn ids(count: u64) -> PathBuf {
    derived(&format!("{count}-ids"), || {
        (0..count).flat_map(|number| (id(number) + "\n").into_bytes()).collect()
    })
}

/// Returns a file of 3 million lines, each made by `line` from one of the first 3 million IDs.
pub fn lines_with_ids(name: &str, line: fn(&mut Rng, String) -> String) -> PathBuf {
    let mut rng = Rng::with_seed(0);
    let draw = |_| {
        let id = id(rng.u64(..3_000_000));
        line(&mut rng, id).into_bytes()
    };
    derived(name, || (0..3_000_000).flat_map(draw).collect())
}

/// Returns a 230 MB file with a hundred copies of the corpus's reads.
pub fn reads(is_gzipped: bool) -> PathBuf {
    let plain =
        derived("reads.fq", || gunzip(&fs::read(corpus("reads.fq.gz")).unwrap()).repeat(100));
    if !is_gzipped {
        return plain;
    }
    derived("reads.fq.gz", || {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(&fs::read(plain).unwrap()).unwrap();
        encoder.finish().unwrap()
    })
}
