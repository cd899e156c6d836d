//! Tests of finding the first match, finding non-overlapping matches, skipping ahead, and searching
//! readers.

use std::io::{self, Read};

use fastrand::Rng;

use crate::oracle::{self, Row, Rules, rows};

fn random_case(rng: &mut Rng) -> (wfrgrep::Searcher, Vec<u8>, Vec<Row>) {
    let letters = rng.choice([&b"A"[..], b"AT", b"AAAAAAAAAAAAAAAT", b"ACGT"]).unwrap();
    let len = oracle::length(rng, 40_000);
    let text = oracle::text(rng, letters, len);
    let rules = Rules { ignore_case: rng.bool(), iupac: rng.bool(), both_strands: rng.bool() };
    let pattern = |_| {
        let len = oracle::length(rng, 40);
        let mut pattern = oracle::pattern(rng, letters, &text, len);
        if rules.iupac {
            oracle::degenerate(rng, &mut pattern, 20);
        }
        pattern
    };
    let patterns = Vec::from_iter((0..[1, 3, 30][len % 3]).map(pattern));
    let cap = rng.choice(Vec::from_iter(oracle::available_instruction_sets())).unwrap();
    let all = rules.naive(&patterns, &text);
    (rules.searcher(&patterns, wfrgrep::Engine::Auto, cap), text, all)
}

#[test]
fn first_match_and_matches_that_do_not_overlap_agree_with_a_naive_search() {
    for seed in oracle::seeds(300) {
        let (searcher, text, all) = random_case(&mut Rng::with_seed(seed));
        oracle::check_every_call(&searcher, &text, &all, &format!("seed {seed}"));
    }
}

#[test]
fn skipping_drops_exactly_the_matches_before_its_offset() {
    for seed in oracle::seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let (searcher, text, all) = random_case(rng);
        let stride = oracle::length(rng, 300);
        let mut matches = searcher.find_iter(&text);
        let mut next = 0;
        while let Some(found) = matches.next() {
            assert_eq!(rows([found].into_iter()), all[next..=next], "seed {seed}");
            let start = found.start() + if rng.u8(..20) == 0 { rng.usize(..9) } else { stride };
            matches.skip_to(start);
            next = all.partition_point(|row| row.0 < start).max(next + 1);
        }
        assert_eq!(next, all.len(), "seed {seed}");
    }
}

/// A reader that returns a few bytes at a time, and fails when it has none left.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = oracle::length(&mut self.1, 5000).min(buffer.len());
        if self.0.is_empty() {
            Err(io::Error::other("worn out"))
        } else {
            self.0.read(&mut buffer[..len])
        }
    }
}

#[test]
fn reader_gives_every_match_and_then_its_error() {
    for seed in oracle::seeds(100) {
        let (searcher, text, all) = random_case(&mut Rng::with_seed(seed));
        let shift = if seed % 2 == 0 { 0 } else { (256 << 10) - text.len() / 2 };
        let reader =
            io::repeat(b'.').take(shift as u64).chain(Trickle(&text, Rng::with_seed(seed)));
        let mut items = Vec::from_iter(searcher.find_in_reader(reader));
        assert_eq!(items.pop().unwrap().unwrap_err().to_string(), "worn out");
        let shifted = all
            .iter()
            .map(|&(start, pattern, strand, end)| (start + shift, pattern, strand, end + shift));
        assert!(rows(items.into_iter().map(Result::unwrap)).into_iter().eq(shifted), "seed {seed}");
    }
}
