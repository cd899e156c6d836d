//! Guesses from an input's first block that it needed a flag.

use super::decompress::Magic;
use super::sequence::BOM;

/// What the input looks like and which flag reads it, to follow its name.
pub fn advice(head: &[u8], is_decompressed: bool) -> Option<&'static str> {
    if !is_decompressed && Magic::of(head).is_some() {
        return Some("looks compressed; --decompress searches its content");
    }
    let head = head.strip_prefix(BOM).unwrap_or(head);
    // This runs for every file of a tree, and few get past it.
    head.trim_ascii_start().first().filter(|first| b">@;".contains(first))?;
    let lines = head[..head.len().min(4096)].split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|line| !line.is_empty() && line[0] != b';');
    let marker = lines.next()?[0];
    let is_residue = |&byte: &u8| byte.is_ascii_alphabetic() || b"*-.".contains(&byte);
    // Quoted mail and diffs start with these marks too, but go on with several words.
    let residues = lines.find(|line| line[0] != marker)?;
    if !residues.iter().all(is_residue) {
        return None;
    }
    match marker {
        b'>' => Some("looks like FASTA; --fasta searches across its line wraps, in either case"),
        b'@' => Some("looks like FASTQ; --fastq searches its reads"),
        _ => None,
    }
}
