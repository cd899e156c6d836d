//! One JSON object a line.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::decimal::number;
use super::style::{Style, strand_sign};
use crate::cli::escape::escape;
use crate::cli::patterns::{Patterns, encoding};
use crate::pipeline::Row;

pub fn prefix(out: &mut Vec<u8>, path: &[u8], members: Option<&[Vec<u8>]>) {
    out.push(b'{');
    text(out, "path", path);
    let Some(members) = members else { return };
    let is_text = members.iter().all(|member| str::from_utf8(member).is_ok());
    out.extend_from_slice(if is_text { b",\"members\":[" } else { b",\"members_base64\":[" });
    for (index, member) in members.iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        if is_text { string(out, member) } else { string(out, BASE64_STANDARD.encode(member).as_bytes()) }
    }
    out.push(b']');
}

pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: Row, bases: &[u8]) {
    out.extend_from_slice(prefix);
    out.extend_from_slice(b",\"offset\":");
    number(out, row.start);
    out.extend_from_slice(b",\"length\":");
    number(out, row.found.range().len() as u64);
    field(out, "pattern", patterns.name(row.found.pattern()));
    if style.shows_id {
        field(out, "id", row.id);
        field(out, "strand", &[strand_sign(row.found.strand())]);
    }
    if let Some(encoding) = patterns.encoding(row.found.pattern()) {
        field(out, "encoding", encoding::name(encoding).as_bytes());
    }
    if style.shows_line_number {
        out.extend_from_slice(b",\"line_number\":");
        number(out, row.line_number);
    }
    if style.shows_mismatches {
        out.extend_from_slice(b",\"mismatches\":");
        number(out, row.found.mismatches() as u64);
    }
    if !bases.is_empty() {
        field(out, "bases", bases);
    }
    if let Some(excerpt) = row.excerpt {
        let mut escaped = Vec::new();
        escape(&mut escaped, excerpt.bytes);
        field(out, "context", &escaped);
    }
    out.extend_from_slice(b"}\n");
}

pub fn count(out: &mut Vec<u8>, prefix: &[u8], count: u64) {
    out.extend_from_slice(prefix);
    out.extend_from_slice(b",\"count\":");
    number(out, count);
    out.extend_from_slice(b"}\n");
}

/// Text after an earlier field.
fn field(out: &mut Vec<u8>, key: &str, value: &[u8]) {
    out.push(b',');
    text(out, key, value);
}

/// A JSON string cannot hold bytes that are not UTF-8, so those go under `KEY_base64`.
fn text(out: &mut Vec<u8>, key: &str, value: &[u8]) {
    out.push(b'"');
    out.extend_from_slice(key.as_bytes());
    if str::from_utf8(value).is_ok() {
        out.extend_from_slice(b"\":");
        string(out, value);
    } else {
        out.extend_from_slice(b"_base64\":");
        string(out, BASE64_STANDARD.encode(value).as_bytes());
    }
}

/// `serde_json` could do this, but it lets integers be compared with its values. That would leave types ambiguous, and so
/// break the build, in programs that use this library with its default features.
fn string(out: &mut Vec<u8>, utf8: &[u8]) {
    out.push(b'"');
    for &byte in utf8 {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            0x08 | b'\t' | b'\n' | 0x0c | b'\r' => out.extend([b'\\', b"btn fr"[usize::from(byte) - 8]]),
            ..0x20 => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}

#[test]
fn strings_are_escaped_as_serde_json_does() {
    let (text, mut out) = (String::from_iter('\0'..'\u{2100}'), Vec::new());
    string(&mut out, text.as_bytes());
    assert_eq!(out, serde_json::to_vec(&text).unwrap());
}
