//! Makes bytes safe to show on a terminal. Needs the `files` feature.

use std::sync::LazyLock;

const MAX_ESCAPE_LEN: usize = 4;

/// What each byte becomes, with padding after it, and its length.
static ESCAPES: LazyLock<[([u8; MAX_ESCAPE_LEN], u8); 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| {
        let (mut padded, escaped) = ([byte as u8; _], (byte as u8).escape_ascii());
        if matches!(byte as u8, b'\'' | b'"') {
            return (padded, 1);
        }
        let len = escaped.len() as u8;
        padded.iter_mut().zip(escaped).for_each(|(place, byte)| *place = byte);
        (padded, len)
    })
});

/// Appends `bytes` to `out`. Printable ASCII is copied unchanged, except that a backslash is
/// doubled. Any other byte becomes `\t`, `\n`, `\r` or `\xNN`.
pub fn escape(out: &mut Vec<u8>, bytes: &[u8]) {
    // Writing the padding too, and then overwriting it, saves a branch that binary data would
    // mispredict.
    let (escapes, mut end) = (&*ESCAPES, out.len());
    out.resize(end + MAX_ESCAPE_LEN * bytes.len(), 0);
    for &byte in bytes {
        let (padded, len) = escapes[usize::from(byte)];
        out[end..][..MAX_ESCAPE_LEN].copy_from_slice(&padded);
        end += usize::from(len);
    }
    out.truncate(end);
}

/// Whether a character can control a terminal, or change the order in which text is displayed.
pub fn can_mislead(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Like [`escape`], but also copies printable characters of any script unchanged, and those for
/// which `spared` returns true.
pub fn safe_text(out: &mut Vec<u8>, text: &[u8], spared: impl Fn(char) -> bool) {
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            let mut bytes = [0; 4];
            let bytes = character.encode_utf8(&mut bytes).as_bytes();
            let is_unchanged = !(can_mislead(character) || character == '\\') || spared(character);
            if is_unchanged { out.extend(bytes) } else { escape(out, bytes) }
        }
        if !chunk.invalid().is_empty() {
            escape(out, chunk.invalid());
        }
    }
}

/// Returns `name` as a string, escaped by [`safe_text`] with no character spared.
pub fn safe_name(name: &[u8]) -> String {
    let mut safe = Vec::with_capacity(name.len());
    safe_text(&mut safe, name, |_| false);
    String::from_utf8_lossy(&safe).into_owned()
}

/// Returns an error's message without the suffix "(os error 2)", which is of no use to users. The
/// message may quote a file, so it is escaped too.
pub fn safe_error(error: &std::io::Error) -> String {
    let text = error
        .raw_os_error()
        .map_or_else(|| error.to_string(), |code| errno::Errno(code).to_string());
    let mut safe = Vec::new();
    safe_text(&mut safe, text.as_bytes(), |character| character == '\\');
    String::from_utf8_lossy(&safe).into_owned()
}
