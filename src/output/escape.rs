//! Makes bytes safe to show on a terminal.

/// Printable ASCII stands. All else becomes `\\`, `\t`, `\n`, `\r` or `\xNN`.
pub fn escape(out: &mut Vec<u8>, bytes: &[u8]) {
    for &byte in bytes {
        match byte {
            b'\'' | b'"' => out.push(byte),
            _ => out.extend(byte.escape_ascii()),
        }
    }
}

/// Like [`escape`], but printable characters of any script stand too.
pub fn safe_name(name: &[u8]) -> String {
    let mut safe = Vec::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            let mut bytes = [0; 4];
            let bytes = character.encode_utf8(&mut bytes).as_bytes();
            if character.is_control() || character == '\\' { escape(&mut safe, bytes) } else { safe.extend(bytes) }
        }
        escape(&mut safe, chunk.invalid());
    }
    String::from_utf8_lossy(&safe).into_owned()
}
