//! One JSON object a line.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::style::{Style, number, strand_sign};
use crate::cli::escape::escape;
use crate::cli::patterns::{Patterns, encoding};
use crate::pipeline::Row;

pub fn prefix(out: &mut Vec<u8>, path: &[u8], members: Option<&[Vec<u8>]>) {
    out.push(b'{');
    text(out, "path", path);
    let Some(members) = members else { return };
    let written = match members.iter().map(|member| str::from_utf8(member)).collect::<Result<Vec<_>, _>>() {
        Ok(members) => {
            out.extend_from_slice(b",\"members\":");
            serde_json::to_writer(out, &members)
        }
        Err(_) => {
            out.extend_from_slice(b",\"members_base64\":");
            serde_json::to_writer(out, &Vec::from_iter(members.iter().map(|member| BASE64_STANDARD.encode(member))))
        }
    };
    written.expect("strings can always be written to memory");
}

pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: Row, bases: &[u8]) {
    out.extend_from_slice(prefix);
    out.extend_from_slice(b",\"offset\":");
    number(out, row.start);
    out.extend_from_slice(b",\"length\":");
    number(out, row.found.range().len() as u64);
    out.push(b',');
    text(out, "pattern", patterns.name(row.found.pattern()));
    if style.shows_id {
        out.push(b',');
        text(out, "id", row.id);
        out.push(b',');
        text(out, "strand", &[strand_sign(row.found.strand())]);
    }
    if let Some(encoding) = patterns.encoding(row.found.pattern()) {
        out.push(b',');
        text(out, "encoding", encoding::name(encoding).as_bytes());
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
        out.push(b',');
        text(out, "bases", bases);
    }
    if let Some(excerpt) = row.excerpt {
        let mut escaped = Vec::new();
        escape(&mut escaped, excerpt.bytes);
        out.push(b',');
        text(out, "context", &escaped);
    }
    out.extend_from_slice(b"}\n");
}

pub fn count(out: &mut Vec<u8>, prefix: &[u8], count: u64) {
    out.extend_from_slice(prefix);
    out.extend_from_slice(b",\"count\":");
    number(out, count);
    out.extend_from_slice(b"}\n");
}

/// A JSON string cannot hold bytes that are not UTF-8, so those go under `KEY_base64`.
fn text(out: &mut Vec<u8>, key: &str, value: &[u8]) {
    out.push(b'"');
    out.extend_from_slice(key.as_bytes());
    let written = match str::from_utf8(value) {
        Ok(value) => {
            out.extend_from_slice(b"\":");
            serde_json::to_writer(out, value)
        }
        Err(_) => {
            out.extend_from_slice(b"_base64\":");
            serde_json::to_writer(out, &BASE64_STANDARD.encode(value))
        }
    };
    written.expect("a string can always be written to memory");
}
