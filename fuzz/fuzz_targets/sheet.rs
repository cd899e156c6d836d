//! Fuzzes lists of sequences, sample sheets and primer schemes. Any bytes must be read or refused,
//! a byte order mark must change nothing, and no result may depend on the size of a block.
#![no_main]

use wfrgrep_fuzz::{file, load, run};

const FLAGS: [&str; 5] = [
    "--fasta",
    "--count-table -k1",
    "--count-table --length 6 --edits 1",
    "--count-table --interleaved",
    "--amplicons --product-size 10-20",
];
const READS: &[u8] =
    b"@M:1:F:1:1:1:1 1:N:0:ACGTAC+GGTTAA\nACGTACGATTACACCTAACCGG\n+\nIIIIIIIIIIIIIIIIIIIIII\n\
    @M:1:F:1:1:1:1 2:N:0:ACGTAC+GGTTAA\nGGTTAA\n+\nIIIIII\n\
    @M:1:F:2:1:1:1 1:N:0:ACGTNC+TTAACC\nACGTAC\n+\nIIIIII\n\
    @M:1:F:2:1:1:1 2:N:0:ACGTNC+TTAACC\nACGTAC\n+\nIIIIII\n";

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    let (flags, saved) = (FLAGS[usize::from(input.0) % FLAGS.len()], input.1);
    let read = |saved: &[u8]| load(&format!("--raw {flags} -f"), file("sheet", saved));
    let patterns = read(saved);
    assert!(
        patterns
            .iter()
            .flatten()
            .all(|(bytes, _)| !bytes.is_empty() && !bytes.iter().any(u8::is_ascii_whitespace))
    );
    if patterns.is_some() {
        let flags = format!("--raw {flags} -f {}", file("sheet", saved).display());
        let [small, large] = [7, 1 << 16].map(|len| run(&flags, file("reads", READS), len));
        assert_eq!(small, large);
    }
    if saved.iter().all(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~')) {
        assert_eq!(read(&["\u{feff}".as_bytes(), saved].concat()), patterns);
    }
});
