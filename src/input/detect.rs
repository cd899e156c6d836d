//! Detects the format of a file or a member from its first bytes and its name.

use super::archive::is_cpio_header;
use super::decompress::starts_with_lzma;
use super::format::{self, Archive, Compression, Content};
use super::sequence::{BOM, Format, is_blank};

/// Returns the format of the data that starts with `head`. `name` is the file's or the member's
/// name, or empty. It counts only where `head` shows no packed format.
pub fn detect(head: &[u8], name: &[u8]) -> Content {
    // The magic numbers of these two formats are so short that plain files have them too.
    let is_confirmed = |content: &Content| match content {
        Content::Compressed(Compression::Lzma) => starts_with_lzma(head),
        Content::Archive(Archive::Cpio) => is_cpio_header(head),
        _ => true,
    };
    match format::by_magic(head).filter(is_confirmed) {
        Some(content) if content.is_packed() => content,
        unpacked => format::by_suffix(name)
            .or(unpacked)
            .unwrap_or_else(|| sure_format(head).map_or(Content::Bytes, Content::Sequences)),
    }
}

/// Whether more bytes could still show that `head` starts packed data. A whole line of text is
/// taken as proof that it doesn't.
pub fn may_become_packed(head: &[u8]) -> bool {
    let is_text = head.contains(&b'\n') && !head.contains(&0);
    format::may_become_magic(head)
        || (head.len() < format::TAR_BLOCK_LEN && !is_text && !detect(head, &[]).is_packed())
}

/// Returns the lines of `head` that are neither blank nor comments.
pub fn meaningful_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = head
        .split_inclusive(|&byte| byte == b'\n' || byte == b'\r')
        .map(|line| line.strip_prefix(BOM).unwrap_or(line));
    lines.filter(|line| {
        !matches!(line, [b';' | b'#', ..]) && !line.iter().all(|&byte| is_blank(byte))
    })
}

/// Returns FASTA or FASTQ if the first meaningful line starts as a header of that format does.
pub fn likely_format(head: &[u8]) -> Option<Format> {
    match meaningful_lines(head).next()? {
        [b'>', ..] => Some(Format::Fasta),
        [b'@', ..] => Some(Format::Fastq),
        _ => None,
    }
}

/// Recognizes SAM, GenBank and EMBL, which are not parsed. Returns the format's name, and advice on
/// how to convert it.
pub fn unread_sequence_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let mut lines = meaningful_lines(head);
    let first = lines.next()?;
    let has_word =
        |wanted: &[&[u8]]| first.split(|&byte| is_blank(byte)).any(|word| wanted.contains(&word));
    let is_sam = match first {
        [b'>', ..] => false,
        // A FASTQ read may be named like a SAM header, but then the third line starts with a plus.
        [b'@', a, b, b'\t', ..] => {
            [b"HD", b"SQ", b"RG", b"PG", b"CO"].contains(&&[*a, *b])
                && lines.nth(1).is_none_or(|line| line[0] != b'+')
        }
        [b'@', ..] => false,
        _ => is_alignment(first),
    };
    match first {
        _ if is_sam => Some(("SAM", "convert it with `samtools fastq`")),
        [b'L', b'O', b'C', b'U', b'S', b' ', ..] if has_word(&[b"bp", b"aa"]) => {
            Some(("GenBank", "convert it with `any2fasta`"))
        }
        [b'I', b'D', b' ', b' ', b' ', ..] if has_word(&[b"BP."]) => {
            Some(("EMBL", "convert it with `any2fasta`"))
        }
        _ => None,
    }
}

/// Whether a line is a SAM alignment: eleven fields, with valid flags, position and CIGAR string.
fn is_alignment(line: &[u8]) -> bool {
    let fields = Vec::from_iter(line.split(|&byte| byte == b'\t').take(11));
    let is_number = |field: &[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
    let is_cigar = |field: &[u8]| {
        matches!(field, b"*" | [b'0'..=b'9', .., b'M' | b'S' | b'H' | b'I' | b'D' | b'=' | b'X'])
    };
    fields.len() == 11 && is_number(fields[1]) && is_number(fields[3]) && is_cigar(fields[5])
}

/// Whether a byte is valid in a line of residues.
#[inline]
pub fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'*' | b'-' | b'.')
}

/// A quick test of whether `head` could start a FASTA or FASTQ file. It rules out nearly all the
/// files of a tree.
fn may_have_header(head: &[u8]) -> bool {
    match head.strip_prefix(BOM).unwrap_or(head).trim_ascii_start() {
        [] | [b'>' | b'@' | b';', ..] => true,
        // Scripts and C files start with `#` too, but follow it with another character than a
        // blank.
        [b'#', rest @ ..] => rest.first().is_none_or(|&next| is_blank(next) || next == b'#'),
        rest => BOM.starts_with(rest),
    }
}

/// Returns FASTA or FASTQ if a header line is followed by a line of nothing but residues. The
/// second line is needed because quoted mail and diffs also start with `>` or `@`.
pub fn sure_format(head: &[u8]) -> Option<Format> {
    let mut lines = meaningful_lines(may_have_header(head).then(|| &head[..head.len().min(4096)])?);
    let format = lines.next().and_then(likely_format)?;
    lines
        .find(|line| likely_format(line) != Some(format))?
        .trim_ascii()
        .iter()
        .all(|&byte| is_residue(byte))
        .then_some(format)
}

/// Whether `head` starts FASTA whose lines may be wrapped: a `>` line, and then a line of 30 or
/// more residues. Returns None if `head` is too short to tell.
pub fn is_long_fasta(head: &[u8]) -> Option<bool> {
    if !may_have_header(head) {
        return Some(false);
    }
    let mut lines = meaningful_lines(head);
    if let first @ [start, ..] = lines.next()?
        && *start != b'>'
    {
        return (!BOM.starts_with(first)).then_some(false);
    }
    let line = lines.next()?;
    let residues = line.trim_ascii_end();
    if !residues.iter().all(|&byte| is_residue(byte)) {
        return Some(false);
    }
    (matches!(line.last(), Some(b'\n' | b'\r')) || residues.len() >= 1024)
        .then_some(residues.len() >= 30)
}
