//! No kernel reads outside the text.
#![cfg(unix)]
#![allow(unsafe_code)]

use fastrand::Rng;
use memmap2::MmapMut;
use rustix::mm::{MprotectFlags, mprotect};
use wfrgrep::Engine;

use crate::oracle::{self, Rules};

#[test]
fn text_between_unreadable_pages_is_searched_to_both_ends() {
    let page = rustix::param::page_size();
    let mut pages = MmapMut::map_anon(3 * page).unwrap();
    let (before, rest) = pages.split_at_mut(page);
    let (readable, after) = rest.split_at_mut(page);
    for guard in [before, after] {
        // SAFETY: the page belongs to `pages`, and nothing but a faulty kernel touches it again.
        unsafe { mprotect(guard.as_mut_ptr().cast(), page, MprotectFlags::empty()) }.unwrap();
    }
    for seed in oracle::seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let len = oracle::length(rng, 2000);
        let text = if seed % 3 == 0 { &mut readable[..len] } else { &mut readable[page - len..] };
        text.copy_from_slice(&oracle::random(rng, b"ACGT", len));
        let rules = Rules { ignore_case: rng.bool(), iupac: rng.u8(..4) == 0, both_strands: false };
        let (count, shortest) = ([1usize, 1, 5, 40][rng.usize(..4)], oracle::length(rng, 130));
        let pattern = |i: usize| {
            let mut pattern = oracle::pattern(rng, b"ACGT", text, shortest + i % 7);
            if rules.iupac {
                oracle::degenerate(rng, &mut pattern, 8);
            }
            pattern
        };
        let patterns: Vec<_> = (0..count).map(pattern).collect();
        rules.check(seed, if count == 1 { Engine::ALL } else { &[Engine::Auto, Engine::Linear] }, &patterns, text);
    }
}
