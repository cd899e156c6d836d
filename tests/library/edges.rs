//! Tests that no kernel reads outside the text, by placing the text next to unreadable pages.
#![cfg(unix)]
#![allow(unsafe_code)]

use fastrand::Rng;
use memmap2::MmapMut;
use rustix::mm::{MprotectFlags, mprotect};
use wfrgrep::Engine;

use crate::oracle::{self, Rules};

/// Gives `test` at least `len` bytes of memory that has an unreadable page on either side.
fn between_unreadable_pages(len: usize, test: impl FnOnce(&mut [u8])) {
    let page = rustix::param::page_size();
    let len = len.next_multiple_of(page);
    let mut pages = MmapMut::map_anon(len + 2 * page).unwrap();
    let (before, rest) = pages.split_at_mut(page);
    let (readable, after) = rest.split_at_mut(len);
    for guard in [before, after] {
        // SAFETY: the page belongs to `pages`, and nothing but a faulty kernel touches it again.
        unsafe { mprotect(guard.as_mut_ptr().cast(), page, MprotectFlags::empty()) }.unwrap();
    }
    test(readable);
}

/// Searches a suffix of `readable` for each length in `lens`. Where a kernel's last load falls
/// depends on the text's length, so many lengths are needed to bring one as close as possible to
/// the unreadable page.
fn search_endings(
    readable: &[u8],
    lens: impl Iterator<Item = usize> + Clone,
    engine: Engine,
    patterns: &[Vec<u8>],
) {
    let expected = Rules::default().naive(patterns, readable);
    for cap in oracle::available_instruction_sets() {
        let mut scanner = Rules::default().searcher(patterns, engine, cap).scanner();
        for first in lens.clone().map(|len| readable.len() - len) {
            let count = expected.iter().filter(|row| row.0 >= first).count();
            assert_eq!(
                scanner.count_in(&readable[first..], 0..usize::MAX),
                count as u64,
                "from {first}, {cap:?}"
            );
        }
    }
}

#[test]
fn sweeps_and_batches_stop_short_of_an_unreadable_page() {
    between_unreadable_pages(8000, |readable| {
        let rng = &mut Rng::with_seed(0);
        readable.fill_with(|| rng.lowercase() as u8);
        let ending =
            |len: usize, gap: usize| readable[readable.len() - gap - len..][..len].to_vec();
        // From 159 bytes on, `wide` skips whole cache lines and prefetches the others.
        for len in [12, 100, 159, 160, 175, 400] {
            search_endings(readable, 2000..2000 + 4 * len, Engine::Wide, &[ending(len, 0)]);
        }
        for len in 7..=16 {
            search_endings(readable, 600..900, Engine::Register, &[ending(len, 0)]);
        }
        for count in [1, 2, 9, 64] {
            let words = Vec::from_iter((0..count).map(|gap| ending(2 + 7 * (gap % 11), gap)));
            search_endings(readable, 0..700, Engine::Auto, &words);
        }
        for len in 3..=14 {
            search_endings(
                readable,
                600..700,
                Engine::Auto,
                &Vec::from_iter((0..300).map(|gap| ending(len, gap))),
            );
        }
        let words = Vec::from_iter((0..3000).map(|gap| ending(3 + gap % 4, gap)));
        search_endings(readable, 600..700, Engine::Auto, &words);
    });
}

#[test]
fn text_between_unreadable_pages_is_searched_to_both_ends() {
    between_unreadable_pages(4096, search_random_texts);
}

fn search_random_texts(readable: &mut [u8]) {
    let end = readable.len();
    for seed in oracle::seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let len = oracle::length(rng, 4000);
        let text = if seed % 3 == 0 { &mut readable[..len] } else { &mut readable[end - len..] };
        text.copy_from_slice(&oracle::random(rng, b"ACGT", len));
        let rules = Rules { ignore_case: rng.bool(), iupac: rng.u8(..4) == 0, both_strands: false };
        let count = [1usize, 1, 5, 40][rng.usize(..4)];
        let shortest = oracle::length(rng, 250);
        let pattern = |i: usize| {
            let mut pattern = oracle::pattern(rng, b"ACGT", text, shortest + i % 7);
            if rules.iupac {
                oracle::degenerate(rng, &mut pattern, 8);
            }
            pattern
        };
        let patterns: Vec<_> = (0..count).map(pattern).collect();
        rules.check(
            seed,
            if count == 1 { Engine::ALL } else { &[Engine::Auto, Engine::Linear] },
            &patterns,
            text,
        );
    }
}
