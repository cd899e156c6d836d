//! Compares the parsing of plain hex patterns with a naive parser that works word by word.
#![no_main]

use wfrgrep_fuzz::load;

fn naive(text: &str) -> Option<(Vec<u8>, Vec<u8>)> {
    let mut bytes = Vec::new();
    let mut mask = Vec::new();
    for word in text.to_ascii_lowercase().split_ascii_whitespace() {
        let (pairs, odd) = word.as_bytes().as_chunks::<2>();
        let is_prefix = |pair: &[u8; 2]| matches!(pair, b"0x" | br"\x");
        if !odd.is_empty()
            || pairs.last().is_some_and(is_prefix)
            || pairs.windows(2).any(|two| two.iter().all(is_prefix))
        {
            return None;
        }
        for pair in pairs.iter().filter(|pair| !is_prefix(pair)) {
            let digits = str::from_utf8(pair).ok()?.replace('?', "0");
            bytes.push(u8::from_str_radix(&digits, 16).ok().filter(|_| !digits.starts_with('+'))?);
            mask.push(
                pair.iter().fold(0, |mask, &digit| mask << 4 | if digit == b'?' { 0 } else { 15 }),
            );
        }
    }
    if mask.iter().all(|&bits| bits == 0xff) {
        mask.clear();
    }
    (!bytes.is_empty()).then_some((bytes, mask))
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let loaded = load("--hex -e", text);
    // Signature syntax is left to the `signatures` target.
    if text.contains(['{', '[', '(', '~', '/', '=', '\u{a0}'])
        || text.split_ascii_whitespace().any(|word| word == "?")
    {
        return;
    }
    assert_eq!(loaded, naive(text).map(|pattern| vec![pattern]));
});
