//! Fuzzes sheets with named columns or primers. Any bytes must be read or refused, and a byte order
//! mark must change nothing.
#![no_main]

use wfrgrep_fuzz::{file, load};

const FLAGS: [&str; 7] = [
    "--raw --pattern-column=sequence -f",
    "--raw --pattern-column=2 --name-column=1 -f",
    "--raw --pattern-column=sequence --name-column=name --fasta -f",
    "--raw --pattern-column=1 --hex -f",
    "--raw --pattern-column=2 --fasta -f",
    "--raw --pattern-column=forward,3 --amplicons -f",
    "--raw --amplicons -f",
];

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    let flags = FLAGS[usize::from(input.0) % FLAGS.len()];
    let saved = input.1;
    let read = |saved: &[u8]| load(flags, file("sheet", saved));
    let patterns = read(saved);
    assert!(patterns.iter().flatten().all(|(bytes, _)| !bytes.is_empty()));
    if saved.iter().all(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~')) {
        assert_eq!(read(&["\u{feff}".as_bytes(), saved].concat()), patterns);
    }
});
