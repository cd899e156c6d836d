//! Numbers in arguments: counts, and sizes such as `4096`, `0x1000` and `4K`.

use std::ops::RangeInclusive;

use wfrgrep::Searcher;

const MAX_CONTEXT: u64 = wfrgrep::files::ExcerptLen::MAX as u64;

pub fn parse(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_lowercase();
    let (radix, text) = text.strip_prefix("0x").map_or((10, &*text), |digits| (16, digits));
    let scaled = |(suffix, shift)| text.strip_suffix(suffix).map(|digits| (digits, shift));
    let (digits, shift) =
        [('k', 10), ('m', 20), ('g', 30), ('t', 40)].into_iter().find_map(scaled).unwrap_or((text, 0));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err("expected a whole number of bytes, such as 4096, 0x1000 or 4K");
    }
    u64::from_str_radix(digits, radix).ok().and_then(|number| number.checked_mul(1 << shift)).ok_or("it is too large")
}

pub fn parse_context(text: &str) -> Result<usize, String> {
    match parse(text)? {
        len @ ..=MAX_CONTEXT => Ok(len as usize),
        _ => Err(format!("the limit is {}M", MAX_CONTEXT >> 20)),
    }
}

pub fn parse_product_sizes(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (least, most) = text.split_once('-').unwrap_or(("0", text));
    match (least.trim().parse(), most.trim().parse()) {
        (Ok(_), Ok(most)) if most > Searcher::MAX_PRODUCT_LEN => {
            Err(format!("the limit is {}", Searcher::MAX_PRODUCT_LEN))
        }
        (Ok(least), Ok(most @ 1..)) if least <= most => Ok(least..=most),
        _ => Err("expected a number of bases, such as 1500, or the least and the most, such as 200-400".into()),
    }
}

/// As in grep, a negative limit is none, and so is one that is too large to hold.
pub fn parse_limit(text: &str) -> Result<u64, &'static str> {
    match text.strip_prefix('-') {
        Some(digits) => saturating(digits).map(|magnitude| if magnitude == 0 { 0 } else { u64::MAX }),
        None => saturating(text),
    }
}

pub fn parse_lines(text: &str) -> Result<usize, &'static str> {
    saturating(text).map(|lines| usize::try_from(lines).unwrap_or(usize::MAX))
}

fn saturating(text: &str) -> Result<u64, &'static str> {
    let is_overflow = |error: &std::num::ParseIntError| *error.kind() == std::num::IntErrorKind::PosOverflow;
    text.parse().or_else(|error| if is_overflow(&error) { Ok(u64::MAX) } else { Err("expected a whole number") })
}
