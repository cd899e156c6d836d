//! The hints that name a flag, for a pattern that may not mean what the user intended or a file
//! that needs the flag.

use std::io;

use wfrgrep::escape::safe_name;
use wfrgrep::files::{Archive, Content, Encoding, Fault, Format};
use wfrgrep::pattern::{self, Cause, Patterns, Syntax, Warning, WarningKind};

/// Returns the text of a warning about a pattern list, followed by the flags that would avoid it.
pub fn for_list(warning: &Warning) -> String {
    let flags = match warning.kind {
        WarningKind::TrailingBlanks => "; -e and --grep keep them",
        WarningKind::Comments => "; -e, -x and --grep keep them",
        WarningKind::SequencesAsLines => "; --fasta or --fastq searches for its records",
        WarningKind::SheetAsLines => "; --pattern-column chooses one",
        WarningKind::SampleSheetAsLines => {
            "; --count-table, --records or --output with {name} assigns reads to its samples"
        }
        WarningKind::SampleSheetColumn => {
            "; without --pattern-column its indexes are compared with each read's header"
        }
        _ => "",
    };
    format!("{}{flags}", warning.text)
}

/// Returns an error about patterns, followed by the flag that would fix it.
pub fn explained(error: pattern::Error) -> anyhow::Error {
    let flags = match error.cause {
        Cause::Column(_) => "; --pattern-column chooses one",
        Cause::TwoColumns(_) => {
            "; --pattern-column chooses one, --paired takes them as a barcode for each mate, and \
             --amplicons as primers"
        }
        Cause::LeadingPam => "; give it with --pam5",
        _ => "",
    };
    anyhow::anyhow!("{error}{flags}")
}

/// Whether a typed pattern would be a motif in a search of sequences, and is no text for a header,
/// such as `[Homo sapiens]`.
pub fn is_motif(typed: &[u8]) -> bool {
    let is_of_text = |&byte: &u8| byte == b' ' || (byte.is_ascii_lowercase() && byte != b'x');
    !typed.iter().any(is_of_text)
        && Patterns::new(Syntax::Residues, [typed]).is_ok_and(|patterns| patterns.has_motifs())
}

/// Returns a hint for a pattern that starts as a header's line does, and is sought in headers.
pub fn for_header(typed: &[u8]) -> Option<String> {
    let hint = "--header searches a header without its leading > or @";
    matches!(typed, [b'>' | b'@', ..]).then(|| hint.into())
}

/// Returns a hint, to be printed after a source's name, for a motif that was taken literally.
pub fn for_motif(content: Content) -> Option<&'static str> {
    match content {
        Content::Sequences(Format::Fasta) => {
            Some("is FASTA; with --fasta a pattern may be a motif")
        }
        Content::Sequences(Format::Fastq) => {
            Some("is FASTQ; with --fastq a pattern may be a motif")
        }
        _ => None,
    }
}

/// Returns a hint, to be printed after a source's name, that gives its format and the flag that
/// reads it. `is_raw` says that the search was of stored bytes, and not of lines.
pub fn for_content(content: Content, is_raw: bool) -> Option<&'static str> {
    Some(match content {
        Content::Sequences(Format::Fasta) => "looks like FASTA; --fasta searches its residues",
        Content::Sequences(Format::Fastq) => "looks like FASTQ; --fastq searches its reads",
        _ if !is_raw => return None,
        Content::Compressed(_) => "looks compressed; --decompress searches its content",
        Content::Archive(Archive::Zip | Archive::SevenZip) => {
            "looks like an archive; --archives searches its members"
        }
        Content::Marked(Encoding::UTF_16LE) => {
            "looks like UTF-16; --encoding utf-16le finds text in it"
        }
        Content::Marked(Encoding::UTF_16BE) => {
            "looks like UTF-16; --encoding utf-16be finds text in it"
        }
        Content::Marked(Encoding::UTF_32LE) => {
            "looks like UTF-32; --encoding utf-32le finds text in it"
        }
        Content::Marked(Encoding::UTF_32BE) => {
            "looks like UTF-32; --encoding utf-32be finds text in it"
        }
        _ => return None,
    })
}

/// Returns the text to append to an error's message, which names the flag that would avoid it. It
/// is empty if none would.
pub fn for_error(error: &io::Error, is_parsed: bool) -> &'static str {
    match Fault::of(error) {
        Some(Fault::NoHeader { expected: Format::Fasta, found: b'@', .. }) => {
            " (for FASTQ use --fastq)"
        }
        Some(Fault::NoHeader { expected: Format::Fastq, found: b'>', .. }) => {
            " (for FASTA use --fasta)"
        }
        Some(Fault::InMateFile { cause, .. }) => for_error(cause, is_parsed),
        Some(Fault::ReadsTooShort { .. }) => {
            "; --kmers 31 finds the reads that share a piece with one"
        }
        Some(Fault::NoIndex { is_single: true, .. }) => {
            "; if the index is in the read's bases, say where with --length"
        }
        Some(Fault::OnlyWords { .. }) => {
            "; --header searches the headers, --ids selects by ID, and --iupac or --no-iupac reads \
             it as bases"
        }
        Some(Fault::MotifOrGaps { .. }) => ", or give --no-iupac to find the sign itself",
        Some(Fault::NoFileSelected { is_archive: true }) => {
            "; --archives applies them to members too"
        }
        Some(Fault::UnpacksTooFar { .. }) => "; --max-unpacked SIZE allows more",
        Some(Fault::Closed { remedy: None, .. }) => {
            "; --archives opens it, and --raw searches only the stored bytes"
        }
        Some(Fault::Closed { .. }) if is_parsed => "; --pre COMMAND searches a converter's output",
        Some(Fault::Closed { .. }) => {
            "; --pre COMMAND searches a converter's output, and --raw only the stored bytes"
        }
        Some(
            Fault::Encrypted(_)
            | Fault::Corrupt { .. }
            | Fault::CutShort { .. }
            | Fault::Trailing { .. }
            | Fault::TooDeep
            | Fault::TooManyMembers
            | Fault::Unsupported(_),
        ) if !is_parsed => "; --raw searches only the stored bytes",
        _ if error.kind() == io::ErrorKind::IsADirectory => "; -r searches the files in it",
        _ => "",
    }
}

/// Returns advice if `pattern` uses escapes or regular expression syntax, which are not supported.
pub fn for_regex(pattern: &[u8]) -> Option<String> {
    let text = str::from_utf8(pattern).ok()?;
    let shown = |text: &str| safe_name(text.as_bytes()).replace(r"\\", r"\");
    let advice = if let Some(bytes) = unescaped(pattern).filter(|_| !text.contains(r":\")) {
        let hex = Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
        format!("escapes are not read; for those bytes use --hex '{}'", hex.join(" "))
    } else if text.contains('|')
        && !text.contains(['(', '\''])
        && text.split('|').all(|part| !part.trim().is_empty())
    {
        let flags = Vec::from_iter(
            text.split('|').map(|part| format!("-e '{}'", shown(part.trim_end_matches('\\')))),
        );
        format!("there is no regex; for any of several patterns use {}", flags.join(" "))
    } else if text.contains(r"\b") || text.contains(r"\<") {
        "there is no regex; for whole words use -w".into()
    } else if text.len() > 1 && (text.starts_with('^') || text.ends_with('$')) {
        let plain = shown(text.trim_start_matches('^').trim_end_matches('$'));
        format!(
            "there is no regex; use '{plain}' to find it anywhere, or -x '{plain}' for a whole line"
        )
    } else if text.contains(r"\.") {
        "there is no regex; a dot stands for itself, so leave the backslashes out".into()
    } else if [".*", ".+", "|", r"\d", r"\s", r"\w", "[0-9]", "[a-z]", "[A-Z]"]
        .iter()
        .any(|part| text.contains(part))
    {
        "there is no regex; every character stands for itself, and --hex takes ?? for any byte"
            .into()
    } else {
        return None;
    };
    Some(format!("pattern {}: {advice}", shown(text)))
}

/// Returns the bytes that `pattern` would stand for as a C string. Returns None if it has no
/// escapes, or unknown ones.
fn unescaped(mut pattern: &[u8]) -> Option<Vec<u8>> {
    let (len, mut bytes) = (pattern.len(), Vec::new());
    while let [first, rest @ ..] = pattern {
        let byte;
        (byte, pattern) = match (first, rest) {
            (b'\\', [b'x', high, low, rest @ ..]) => {
                (u8::from_str_radix(str::from_utf8(&[*high, *low]).ok()?, 16).ok()?, rest)
            }
            (b'\\', [letter, rest @ ..]) => {
                (b"\n\r\t\0"[b"nrt0".iter().position(|known| known == letter)?], rest)
            }
            _ => (*first, rest),
        };
        bytes.push(byte);
    }
    (bytes.len() < len).then_some(bytes)
}
