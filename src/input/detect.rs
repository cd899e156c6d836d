//! Detects the format of a file or a member from its first bytes and its name.

use super::archive::is_cpio_header;
use super::decompress::starts_with_lzma;
use super::format::{self, Archive, Compression, Content};
use super::open::HEAD_LEN;
use super::sequence::{BOM, Format, is_blank};

/// How many of the bytes after a file's first line must show that it is FASTA or FASTQ.
const SURE_FORMAT_LEN: usize = 4096;
/// A line of this many letters is a sequence, and no word.
const LONG_LINE_LEN: usize = 30;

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
pub fn meaningful_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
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

/// Recognizes GenBank and EMBL, which are not parsed. Returns the format's name, and advice on
/// how to convert it.
pub fn unread_sequence_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let first = meaningful_lines(head).next()?;
    let has_word =
        |wanted: &[&[u8]]| first.split(|&byte| is_blank(byte)).any(|word| wanted.contains(&word));
    match first {
        [b'L', b'O', b'C', b'U', b'S', b' ', ..] if has_word(&[b"bp", b"aa"]) => {
            Some(("GenBank", "convert it with `any2fasta`"))
        }
        [b'I', b'D', b' ', b' ', b' ', ..] if has_word(&[b"BP."]) => {
            Some(("EMBL", "convert it with `any2fasta`"))
        }
        _ => None,
    }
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

/// Returns how much of `head` is looked at to decide whether it is FASTA or FASTQ. The first line
/// is extra, because the header of a record in a non-redundant database may list thousands of
/// names.
fn deciding_len(head: &[u8]) -> usize {
    let first_line_len = memchr::memchr2(b'\n', b'\r', &head[..head.len().min(HEAD_LEN)]);
    first_line_len.map_or(HEAD_LEN, |len| HEAD_LEN.min(len + SURE_FORMAT_LEN))
}

/// Returns FASTA or FASTQ if a header line is followed by a line of nothing but residues. The
/// second line is needed because quoted mail and diffs also start with `>` or `@`.
pub fn sure_format(head: &[u8]) -> Option<Format> {
    let mut lines = meaningful_lines(
        may_have_header(head).then(|| &head[..head.len().min(deciding_len(head))])?,
    );
    let format = lines.next().and_then(likely_format)?;
    lines
        .find(|line| likely_format(line) != Some(format))?
        .trim_ascii()
        .iter()
        .all(|&byte| is_residue(byte))
        .then_some(format)
}

/// Returns FASTA or FASTQ if `head` starts as a header of that format does, and `name` has a suffix
/// of either format, perhaps before that of a compressed file.
pub fn named_format(head: &[u8], name: &[u8]) -> Option<Format> {
    const COMPRESSED: [&[u8]; 9] =
        [b"gz", b"bgz", b"bgzf", b"zst", b"xz", b"bz2", b"lz4", b"lzma", b"z"];
    let is_compressed = |suffix: &[u8]| COMPRESSED.iter().any(|it| it.eq_ignore_ascii_case(suffix));
    let format = likely_format(head.strip_prefix(BOM).unwrap_or(head).get(..1)?)?;
    let stem_len = name.iter().position(|&byte| byte == b'.')?;
    let mut suffixes = name[stem_len + 1..].rsplit(|&byte| byte == b'.');
    Format::is_suffix(suffixes.find(|suffix| !is_compressed(suffix))?).then_some(format)
}

/// Whether more bytes could still show that `head` starts FASTA or FASTQ, or that it does not.
pub fn may_become_sequences(head: &[u8]) -> bool {
    if !may_have_header(head) || head.len() >= deciding_len(head) {
        return false;
    }
    let mut lines = meaningful_lines(head).filter(|line| !BOM.starts_with(line));
    let Some(header) = lines.next() else { return true };
    let Some(format) = likely_format(header) else { return false };
    let is_open = |line: &[u8]| line.len() < LONG_LINE_LEN && line.iter().all(|&it| is_residue(it));
    lines.find(|line| likely_format(line) != Some(format)).is_none_or(is_open)
}

/// Whether the lines that follow the first header of `head` are more like prose or code than like
/// protein. Quoted mail, Markdown and a shell's log may start with `>`, and a batch file with `@`.
pub fn is_like_prose(format: Format, head: &[u8]) -> bool {
    let lines = meaningful_lines(&head[..head.len().min(deciding_len(head))]);
    let lines = lines.take_while(|line| line[0] != b'+').map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|line| likely_format(line) != Some(format));
    let has_small_letters = |line: &[u8]| line.iter().any(u8::is_ascii_lowercase);
    let is_word = |line: &[u8]| line.len() < LONG_LINE_LEN && has_small_letters(line);
    let is_odd = |&byte: &u8| !is_residue(byte) && !is_blank(byte) && !byte.is_ascii_digit();
    let is_sentence = |line: &[u8]| {
        // What follows a `>` is the header of a file that was joined to one with no final newline.
        let line = line.split(|&byte| byte == b'>').next().unwrap_or(line);
        line.iter().any(is_odd) || (line.contains(&b' ') && has_small_letters(line))
    };
    lines.clone().find(|line| line.iter().any(u8::is_ascii_alphabetic)).is_some_and(is_word)
        || lines.any(is_sentence)
}
