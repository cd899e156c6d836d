//! Compares the reading of pattern lists with a naive reader that holds the whole file in memory.
#![no_main]

use wfrgrep_fuzz::{Loaded, file, load};

fn naive(saved: &[u8]) -> Option<Loaded> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = saved.as_chunks();
        String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit)))
            .ok()
            .filter(|text| odd.is_empty() && !text.contains('\u{fffd}'))
    };
    let text: Vec<u8> = match saved {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return None,
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes)?[3..].into(),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes)?[3..].into(),
        _ => saved.to_vec(),
    };
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut patterns = Vec::new();
    let mut begins_with_comment = None;
    for line in text.split(|&byte| byte == line_end) {
        let mut pattern =
            (line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).to_vec(), Vec::new());
        while pattern.0.pop_if(|byte| *byte == b'\r').is_some() {}
        let starts = ["# ", "#\t", "##", "#\u{a0}"];
        let is_comment =
            pattern.0 == b"#" || starts.iter().any(|start| pattern.0.starts_with(start.as_bytes()));
        while let Some(blank) =
            [" ", "\t", "\u{a0}"].iter().find(|blank| pattern.0.ends_with(blank.as_bytes()))
        {
            pattern.0.truncate(pattern.0.len() - blank.len());
        }
        if !pattern.0.is_empty() && !patterns.contains(&pattern) {
            begins_with_comment.get_or_insert(is_comment);
            patterns.push(pattern);
        }
    }
    let is_hashed = |(line, _): &(Vec<u8>, Vec<u8>)| line.starts_with(b"#");
    if begins_with_comment == Some(true) && !patterns.iter().all(is_hashed) {
        patterns.retain(|pattern| !is_hashed(pattern));
    }
    Some(patterns)
}

libfuzzer_sys::fuzz_target!(|saved: &[u8]| {
    let path = file("list", saved);
    assert_eq!(load("--raw -f", &path), naive(saved));
    let read = load("-i --hex -f", &path).unwrap_or_default();
    assert!(
        read.iter().all(
            |(bytes, mask)| !bytes.is_empty() && (mask.is_empty() || mask.len() == bytes.len())
        )
    );
});
