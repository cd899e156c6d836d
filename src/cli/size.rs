//! Byte counts: `4096`, `0x1000`, `4K`.

/// A match's context is held in memory, several times over.
const MAX_CONTEXT: u64 = 16 << 20;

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
