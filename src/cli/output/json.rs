//! Formats results as JSON Lines, which has one object on each line.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_core::Serialize;

use super::decimal::number;
use super::excerpt;
use super::style::{Style, strand_sign};
use wfrgrep::escape::{can_mislead, escape};
use wfrgrep::files::{Row, Source};
use wfrgrep::pattern::Patterns;

/// Writes the start that all objects about one file share: the opening brace, the path and any
/// archive members.
pub fn prefix(out: &mut Vec<u8>, style: &Style, source: &Source) {
    let shows_members = style.shows_members || source.members().len() > 0;
    out.push(b'{');
    text(out, "path", source.path().as_os_str().as_encoded_bytes());
    match source.members().map(str::from_utf8).collect::<Result<Vec<_>, _>>() {
        _ if !shows_members => {}
        Ok(members) => write(out, &[",\"members\":"], &members),
        Err(_) => write(
            out,
            &[",\"members_base64\":"],
            &Vec::from_iter(source.members().map(|it| BASE64_STANDARD.encode(it))),
        ),
    }
    escape_for_terminal(out, style, 0);
}

pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: &Row) {
    let start = out.len();
    out.extend_from_slice(prefix);
    out.extend_from_slice(b",\"offset\":");
    number(out, row.found.range().start);
    out.extend_from_slice(b",\"length\":");
    number(out, row.found.range().end - row.found.range().start);
    field(out, "pattern", patterns.name(row.found.pattern()));
    if style.shows_id {
        field(out, "id", &row.id);
        field(out, "strand", &[strand_sign(row.found.strand())]);
    }
    if let Some(residues) = &row.residues {
        field(out, "id", &row.id);
        out.extend_from_slice(b",\"start\":");
        number(out, residues.start);
    }
    if style.shows_encoding {
        field(out, "encoding", row.encoding.name().to_ascii_lowercase().as_bytes());
    }
    if let Some(line_number) = row.line_number {
        out.extend_from_slice(b",\"line_number\":");
        number(out, line_number);
    }
    if let Some(column) = row.column.filter(|_| style.shows_column) {
        out.extend_from_slice(b",\"column\":");
        number(out, column + 1);
    }
    if let Some(line) = &row.line {
        field(out, "line", line);
    }
    if let Some(excerpt) = row.excerpt.as_ref().filter(|_| style.shows_matched_text) {
        field(out, "text", &excerpt::matched_text(row, excerpt));
    }
    if style.shows_mismatches {
        out.extend_from_slice(if style.has_edits { b",\"edits\":" } else { b",\"mismatches\":" });
        number(out, row.found.edits() as u64);
    }
    if style.shows_mismatches && style.has_products {
        let unit = if style.has_edits { "edits" } else { "mismatches" };
        for (primer, count) in ["forward", "reverse"].into_iter().zip(row.found.primer_edits()) {
            write(out, &[",\"", primer, "_", unit, "\":"], &count);
        }
    } else if let Some(cigar) = &row.cigar {
        field(out, "cigar", cigar);
    }
    if let Some(bases) = &row.bases {
        field(out, "bases", bases);
    }
    if let Some(excerpt) = row.excerpt.as_ref().filter(|_| style.shows_excerpt) {
        let mut escaped = Vec::new();
        escape(&mut escaped, &excerpt.bytes);
        field(out, "context", &escaped);
    }
    escape_for_terminal(out, style, start);
    out.extend_from_slice(b"}\n");
}

/// On a terminal, escapes the characters in `out[start..]` that are legal in JSON but could control
/// the terminal.
fn escape_for_terminal(out: &mut Vec<u8>, style: &Style, start: usize) {
    if style.is_terminal {
        for character in String::from_utf8_lossy(&out.split_off(start)).chars() {
            match can_mislead(character) {
                true => out.extend(format!("\\u{:04x}", u32::from(character)).bytes()),
                false => out.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
    }
}

pub fn count(out: &mut Vec<u8>, prefix: &[u8], count: u64) {
    out.extend_from_slice(prefix);
    out.extend_from_slice(b",\"count\":");
    number(out, count);
    out.extend_from_slice(b"}\n");
}

/// Writes a comma and a text field.
#[inline(always)]
fn field(out: &mut Vec<u8>, key: &str, value: &[u8]) {
    out.push(b',');
    text(out, key, value);
}

/// Writes `"KEY":"VALUE"`. A JSON string must be UTF-8, so any other value is written as base64
/// under `KEY_base64`.
#[inline(always)]
fn text(out: &mut Vec<u8>, key: &str, value: &[u8]) {
    match str::from_utf8(value) {
        Ok(text) => write(out, &["\"", key, "\":"], text),
        Err(_) => write(out, &["\"", key, "_base64\":"], &BASE64_STANDARD.encode(value)),
    }
}

/// Writes the pieces of `lead` as they are, and then `value` as JSON.
#[inline(always)]
fn write(out: &mut Vec<u8>, lead: &[&str], value: &(impl Serialize + ?Sized)) {
    lead.iter().for_each(|piece| out.extend_from_slice(piece.as_bytes()));
    serde_json::to_writer(out, value).expect("writing to a Vec cannot fail");
}
