//! Finds the indexes and the lane in the header of an Illumina read.

use memchr::{memchr2, memrchr};

use crate::input::sequence::is_blank;

/// Returns a read's first and second index. The second is empty if it has only one. These forms are
/// known:
///
/// - `ID 1:N:0:TAAGGCGA+CTCTCTAT`, which Illumina's software has written since CASAVA 1.8
/// - `ID BC:Z:TAAGGCGA-CTCTCTAT`, which `samtools fastq -T BC` writes
/// - `ID#TAAGGCGA/1`, from before CASAVA 1.8
#[inline]
pub fn indexes(header: &[u8]) -> Option<[&[u8]; 2]> {
    let mut rest = header;
    while let Some(blank) = memchr2(b' ', b'\t', rest) {
        rest = &rest[blank + 1..];
        let field = match rest {
            [b'0'..=b'9', b':', b'N' | b'Y', b':', control @ ..] => {
                let digits = control.iter().take_while(|byte| byte.is_ascii_digit()).count();
                control[digits..].strip_prefix(b":")
            }
            _ => rest.strip_prefix(b"BC:Z:"),
        };
        if let Some(indexes) = field.and_then(leading_indexes) {
            return Some(indexes);
        }
    }
    words(header).find_map(|word| leading_indexes(&word[memrchr(b'#', word)? + 1..]))
}

/// Reads the one or two indexes that `field` starts with. A sample's number there is no index.
#[inline]
fn leading_indexes(field: &[u8]) -> Option<[&[u8]; 2]> {
    let (first, rest) = split_bases(field);
    let (second, rest) = match rest {
        [b'+' | b'-' | b'_', second @ ..] => split_bases(second),
        _ => (&[][..], rest),
    };
    let is_whole = rest.first().is_none_or(|next| !next.is_ascii_alphanumeric());
    (is_whole && !first.is_empty()).then_some([first, second])
}

#[inline]
fn split_bases(text: &[u8]) -> (&[u8], &[u8]) {
    // A table, because a branch on each random base would be mispredicted.
    static IS_CALL: [bool; 256] = {
        let (mut table, calls, mut index) = ([false; 256], b"ACGTNacgtn.", 0);
        while index < calls.len() {
            table[calls[index] as usize] = true;
            index += 1;
        }
        table
    };
    text.split_at(text.iter().take_while(|&&byte| IS_CALL[usize::from(byte)]).count())
}

fn words(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    header.split(|&byte| is_blank(byte))
}

/// Returns the lane in `INSTRUMENT:RUN:FLOWCELL:LANE:TILE:X:Y`, or in the older
/// `INSTRUMENT:LANE:TILE:X:Y`. The Sequence Read Archive puts an ID of its own before those.
pub fn lane(header: &[u8]) -> Option<u32> {
    words(header).find_map(|word| {
        let field = match word.iter().filter(|&&byte| byte == b':').count() {
            4 => 1,
            6.. => 3,
            _ => return None,
        };
        str::from_utf8(word.split(|&byte| byte == b':').nth(field)?).ok()?.parse().ok()
    })
}
