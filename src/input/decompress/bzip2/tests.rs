//! Checks the bzip2 decoder against the `bzip2` crate, which is a port of libbzip2.

use std::io::Write;

use fastrand::Rng;

use super::marker::find_block_marker;
use super::*;
use crate::InstructionSet;
use crate::input::fault::Fault;

#[derive(Debug, PartialEq)]
enum Ending {
    /// The streams are valid, and this many bytes follow them.
    Valid(usize),
    CutShort,
    Corrupt,
}

struct Decoded {
    text: Vec<u8>,
    ending: Ending,
    jobs: usize,
}

/// Gives its bytes a few at a time, like a pipe whose writer often pauses.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.1.usize(1..20 + self.0.len() / 4).min(out.len());
        self.0.read(&mut out[..len])
    }
}

impl Stream for Trickle<'_> {
    fn is_ready(&mut self, _: Duration) -> bool {
        self.1.u8(..4) > 0
    }
}

fn compress(text: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = ::bzip2::write::BzEncoder::new(Vec::new(), ::bzip2::Compression::new(level));
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// Decodes with a random instruction set and length of reads, and runs some of the jobs early.
fn by_us(file: &[u8], rng: &mut Rng) -> Decoded {
    let level = InstructionSet::level(rng.choice(InstructionSet::ALL).copied());
    let mut input = Peek::new(Trickle(file, rng.fork()));
    let mut decoder = Bzip2::new(level);
    let mut piece = vec![0; rng.choice([61, 4096, 1 << 18]).unwrap()];
    let (mut text, mut jobs) = (Vec::new(), 0);
    let ending = loop {
        while let Some(job) = decoder.take_job(&mut input) {
            jobs += 1;
            if rng.bool() {
                job.run();
            }
        }
        match decoder.read(&mut input, &mut piece) {
            Ok(0) if input.peek(3).starts_with(b"BZh") => decoder = Bzip2::new(level),
            Ok(0) => break Ending::Valid(file.len() - input.position() as usize),
            Ok(len) => text.extend_from_slice(&piece[..len]),
            Err(error) if matches!(Fault::of(&error), Some(Fault::CutShort { .. })) => {
                break Ending::CutShort;
            }
            Err(_) => break Ending::Corrupt,
        }
    };
    Decoded { text, ending, jobs }
}

fn by_libbzip2(mut file: &[u8]) -> Decoded {
    let mut text = Vec::with_capacity(8 << 20);
    let ending = loop {
        let mut decoder = ::bzip2::Decompress::new(false);
        let status = decoder.decompress_vec(file, &mut text);
        file = &file[decoder.total_in() as usize..];
        match status {
            Ok(::bzip2::Status::StreamEnd) if file.starts_with(b"BZh") => {}
            Ok(::bzip2::Status::StreamEnd) => break Ending::Valid(file.len()),
            Ok(_) => break Ending::CutShort,
            Err(_) => break Ending::Corrupt,
        }
    };
    Decoded { text, ending, jobs: 0 }
}

/// Returns a mixture of random bytes from small and large alphabets, runs and repeats.
fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let piece_len = rng.usize(1..=len / 8 + 1);
        let greatest = rng.choice([1, 3, 20, 255]).unwrap();
        match rng.u8(..4) {
            0 => text.extend(vec![rng.u8(..=greatest); piece_len.min(rng.usize(..600))]),
            1 => text.extend_from_within(text.len().saturating_sub(piece_len.min(500))..),
            _ => text.extend((0..piece_len).map(|_| rng.u8(..=greatest))),
        }
    }
    text
}

fn three_small_streams(rng: &mut Rng) -> Vec<u8> {
    [300, 40, 300].into_iter().flat_map(|len| compress(&random_text(rng, len), 1)).collect()
}

#[test]
fn joined_streams_of_many_blocks_give_their_text_and_leave_what_follows() {
    let mut jobs = 0;
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let (mut text, mut file) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(1..5) {
            let len = rng.choice([0, 1, 5, 100, 5000, 9000, 350_000]).unwrap();
            let part = random_text(rng, len);
            file.extend(compress(&part, rng.u32(1..3)));
            text.extend(part);
        }
        file.extend(b"rest");
        let decoded = by_us(&file, rng);
        assert!(decoded.text == text, "seed {seed}");
        assert_eq!(decoded.ending, Ending::Valid(4), "seed {seed}");
        jobs += decoded.jobs;
    }
    assert!(jobs >= 10, "only {jobs} blocks were decoded ahead");
}

#[test]
fn periodic_texts_and_the_longest_blocks_are_decoded() {
    let rng = &mut Rng::with_seed(0);
    let texts = [
        b"ab".repeat(6000),
        random_text(rng, 70).repeat(256),
        random_text(rng, 9000).repeat(3),
        vec![0; 3 << 20],
        Vec::from_iter((0..950_000).map(|_| rng.u8(..))),
    ];
    for (index, text) in texts.iter().enumerate() {
        let decoded = by_us(&compress(text, 9), rng);
        assert!(decoded.text == *text && decoded.ending == Ending::Valid(0), "text {index}");
    }
}

#[test]
fn marker_inside_a_block_changes_nothing() {
    // A block lists its bytes as a bitmap for each high nibble, and these three spell the marker.
    let is_used = |&byte: &u8| BLOCK_MARKER >> (MARKER_BITS - 1 - usize::from(byte)) & 1 == 1;
    let alphabet = Vec::from_iter((0..MARKER_BITS as u8).filter(is_used));
    let rng = &mut Rng::with_seed(0);
    let mut text = Vec::from_iter((0..600_000).map(|_| *rng.choice(&alphabet).unwrap()));
    // A run would add its count to the alphabet.
    text.dedup();
    let file = compress(&text, 1);
    let next = |&marker: &usize| find_block_marker(&file, marker + 1);
    let markers = std::iter::successors(find_block_marker(&file, 0), next).count();
    assert_eq!(markers, 2 * text.len().div_ceil(LEN_PER_LEVEL));
    let decoded = by_us(&file, rng);
    assert!(decoded.text == text && decoded.ending == Ending::Valid(0) && decoded.jobs > 0);
}

#[test]
fn cut_file_fails_after_the_same_output_as_in_libbzip2() {
    let rng = &mut Rng::with_seed(0);
    let file = three_small_streams(rng);
    for len in 0..file.len() {
        let (ours, expected) = (by_us(&file[..len], rng), by_libbzip2(&file[..len]));
        assert_eq!((ours.ending, ours.text), (expected.ending, expected.text), "{len} bytes");
    }
}

#[test]
fn corrupt_file_has_the_same_verdict_and_output_as_in_libbzip2() {
    let rng = &mut Rng::with_seed(0);
    let file = three_small_streams(rng);
    for at in 0..file.len() {
        for _ in 0..3 {
            let (mut corrupt, bit) = (file.clone(), rng.u8(..8));
            corrupt[at] ^= 1 << bit;
            // With these bytes, no fault can look like a cut.
            corrupt.extend([0x55; 1000]);
            let (ours, expected) = (by_us(&corrupt, rng), by_libbzip2(&corrupt));
            assert_eq!(ours.ending, expected.ending, "byte {at}, bit {bit}");
            // If a block ends without its last run's count, libbzip2 drops the block's output.
            let is_same = ours.text == expected.text
                || (ours.text.last_chunk().is_some_and(|run: &[u8; 4]| *run == [run[0]; 4])
                    && ours.text.starts_with(&expected.text));
            assert!(is_same, "byte {at}, bit {bit}");
        }
    }
}

#[test]
fn block_that_is_longer_than_its_header_allows_is_corrupt() {
    let rng = &mut Rng::with_seed(0);
    let mut file = compress(&random_text(rng, 150_000), 2);
    file[3] = b'1';
    let decoded = by_us(&file, rng);
    assert!(decoded.text.is_empty() && decoded.ending == Ending::Corrupt);
}

#[test]
fn randomized_block_is_decoded_as_in_libbzip2() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let text = Vec::from_iter((0..5000).map(|_| rng.alphabetic() as u8));
        let mut file = compress(&text, 1);
        // No encoder of today sets the flag, so it is set here, and the checksums are made to fit.
        file[14] |= 0x80;
        let flipped = by_libbzip2(&file).text;
        assert_ne!(flipped, text);
        let wrong = by_us(&file, rng);
        assert!(wrong.text == flipped && wrong.ending == Ending::Corrupt, "seed {seed}");
        file[10..14].copy_from_slice(&compress(&flipped, 1)[10..14]);
        let bits = BitReader::new(&file, HEADER_BITS);
        let block = DecoderPool::new(Level::new()).decode(bits).ok().unwrap();
        let file = block.to_stream(bits);
        for decoded in [by_us(&file, rng), by_libbzip2(&file)] {
            assert!(decoded.text == flipped && decoded.ending == Ending::Valid(0), "seed {seed}");
        }
    }
}
