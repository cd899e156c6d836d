//! The default rows: `[FILE:][ID:]OFFSET[:STRAND][:NAME][:ENCODING][:LENGTH][:MISMATCHES][:BASES][:EXCERPT]`.

use super::decimal::number;
use super::style::{Colour, Style, strand_sign};
use wfrgrep::escape::{escape, safe_text};
use wfrgrep::files::Row;
use wfrgrep::pattern::Patterns;

#[inline(always)]
pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: &Row) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.shows_id {
        style.paint(out, Colour::Label, |out| style.name(out, &row.id));
        out.push(b':');
    }
    style.offset(out, row.found.range().start);
    if style.shows_strand {
        out.extend([b':', strand_sign(row.found.strand())]);
    }
    if style.shows_pattern {
        out.push(b':');
        style.paint(out, Colour::Label, |out| style.name(out, patterns.name(row.found.pattern())));
    }
    if style.shows_encoding {
        out.push(b':');
        out.extend(row.encoding.name().bytes().map(|byte| byte.to_ascii_lowercase()));
    }
    if style.has_products {
        let counts = row.found.primer_edits().map(|count| count as u64).into_iter().filter(|_| style.shows_mismatches);
        for field in [row.found.range().end - row.found.range().start].into_iter().chain(counts) {
            out.push(b':');
            number(out, field);
        }
    } else if style.shows_mismatches {
        out.push(b':');
        number(out, row.found.mismatches() as u64);
    }
    if !row.bases.is_empty() {
        out.push(b':');
        escape(out, &row.bases);
    }
    if style.shows_excerpt {
        let (bytes, matched) = (&row.excerpt[..], &row.matched);
        let is_cut = row.found.range().nth(matched.len()).is_some();
        let write = |out: &mut Vec<u8>, bytes| {
            if style.is_terminal { safe_text(out, bytes, |_| false) } else { escape(out, bytes) }
        };
        out.push(b':');
        write(out, &bytes[..matched.start]);
        style.paint(out, Colour::Match, |out| write(out, &bytes[matched.clone()]));
        write(out, if is_cut { b"..." } else { &bytes[matched.end..] });
    }
    out.push(b'\n');
}
