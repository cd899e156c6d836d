//! Knows a zip that follows other bytes, as in a self-extracting program or a jar with a launcher, by its end.

/// How much of the end of a file that starts with `head` could hold the end of a zip. A comment or a signature may follow
/// that, but looking so far back in every text would slow the search of a tree.
pub fn zip_tail_len(head: &[u8]) -> usize {
    let is_program = head.starts_with(b"#!") || head.iter().take(32).any(|&byte| byte < b'\t');
    if is_program { 72 << 10 } else { 2 << 10 }
}

/// Whether `tail` holds the record that ends a zip, right after the last of its directory. A program that reads zips holds
/// the record's magic too, so that alone proves nothing.
pub fn ends_in_zip(tail: &[u8]) -> bool {
    memchr::memchr_iter(6, tail).filter_map(|at| at.checked_sub(3)).any(|start| {
        let (before, record) = tail.split_at(start);
        record.len() >= 22 && record.starts_with(b"PK\x05\x06") && ends_with_directory(before)
    })
}

fn ends_with_directory(bytes: &[u8]) -> bool {
    const ZIP64_LOCATOR_LEN: usize = 20;
    const FIXED_LEN: usize = 46;
    let has_locator = bytes.last_chunk::<ZIP64_LOCATOR_LEN>().is_some_and(|last| last.starts_with(b"PK\x06\x07"));
    let last =
        memchr::memmem::rfind(bytes, b"PK\x01\x02").map(|start| &bytes[start..]).filter(|last| last.len() >= FIXED_LEN);
    // The lengths of the name, the extra fields and the comment.
    let variable_len =
        |last: &[u8]| last[28..34].as_chunks().0.iter().map(|&len| usize::from(u16::from_le_bytes(len))).sum::<usize>();
    has_locator || last.is_some_and(|last| last.len() == FIXED_LEN + variable_len(last))
}
