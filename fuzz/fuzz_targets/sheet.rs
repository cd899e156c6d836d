//! Fuzzes lists of sequences. Any bytes must be read or refused, and a byte order mark must change
//! nothing.
#![no_main]

use wfrgrep_fuzz::{file, load};

libfuzzer_sys::fuzz_target!(|saved: &[u8]| {
    let read = |saved: &[u8]| load("--raw --fasta -f", file("sheet", saved));
    let patterns = read(saved);
    assert!(
        patterns
            .iter()
            .flatten()
            .all(|(bytes, _)| !bytes.is_empty() && !bytes.iter().any(u8::is_ascii_whitespace))
    );
    if saved.iter().all(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~')) {
        assert_eq!(read(&["\u{feff}".as_bytes(), saved].concat()), patterns);
    }
});
