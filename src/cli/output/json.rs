//! One JSON object a line.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_core::Serialize;

use super::decimal::number;
use super::style::{Style, strand_sign};
use wfrgrep::escape::escape;
use wfrgrep::files::{Row, Source};
use wfrgrep::pattern::Patterns;

pub fn prefix(out: &mut Vec<u8>, source: &Source, shows_members: bool) {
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
}

pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: &Row) {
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
    if style.shows_encoding {
        field(out, "encoding", row.encoding.name().as_bytes());
    }
    if style.shows_line_number {
        out.extend_from_slice(b",\"line_number\":");
        number(out, row.line_number);
    }
    if style.shows_mismatches {
        out.extend_from_slice(b",\"mismatches\":");
        number(out, row.found.mismatches() as u64);
    }
    if !row.bases.is_empty() {
        field(out, "bases", &row.bases);
    }
    if style.shows_excerpt {
        let mut escaped = Vec::new();
        escape(&mut escaped, &row.excerpt);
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
    match str::from_utf8(value) {
        Ok(text) => write(out, &["\"", key, "\":"], text),
        Err(_) => write(out, &["\"", key, "_base64\":"], &BASE64_STANDARD.encode(value)),
    }
}

fn write(out: &mut Vec<u8>, lead: &[&str], value: &(impl Serialize + ?Sized)) {
    lead.iter().for_each(|piece| out.extend_from_slice(piece.as_bytes()));
    serde_json::to_writer(out, value).expect("memory can be written");
}
