//! When an Aho-Corasick automaton may have a full table of transitions, which is twice as fast as the compact form.
//! The library and the command each compile this file.

/// Of four bytes each.
const MAX_TRANSITIONS: u64 = 4 << 20;
/// Filling in a transition walks a chain of failure links, about a nanosecond each. In a periodic pattern the chain is as
/// long as the state is deep, so the time is quadratic in the pattern's length.
const MAX_LINKS_WALKED: u64 = 64 << 20;

pub fn is_affordable<'p>(patterns: impl Iterator<Item = &'p [u8]>, ignore_case: bool) -> bool {
    let (mut states, mut links, mut is_used) = (0, 0, [false; 256]);
    for pattern in patterns {
        let len = pattern.len() as u64;
        (states, links) = (states + len, links + len * len);
        if states > MAX_TRANSITIONS || links > MAX_LINKS_WALKED {
            return false;
        }
        pattern.iter().for_each(|&byte| is_used[usize::from(byte)] = true);
    }
    // Each byte value that is used has a column, and at worst so has each gap between them.
    let values = (is_used.iter().filter(|&&is_used| is_used).count() as u64) << u8::from(ignore_case);
    let columns = (2 * values + 1).min(256);
    states * columns.next_power_of_two() <= MAX_TRANSITIONS && links * columns <= MAX_LINKS_WALKED
}

#[test]
fn table_is_refused_where_it_would_be_big_or_slow_to_fill() {
    let (run, every_byte) = ([b'a'; 50_000], Vec::from_iter(0..=255));
    assert!(is_affordable((1..=300).map(|len| &run[..len]), false));
    assert!(!is_affordable([&run[..]].into_iter(), false));
    assert!(is_affordable([&run[..3000]].into_iter(), false));
    assert!(!is_affordable([&run[..3000], &every_byte].into_iter(), false));
    assert!(!is_affordable(every_byte.windows(4).cycle().take(10_000), false));
}
