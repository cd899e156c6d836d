//! Knows compressed formats by their first bytes.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

#[derive(Clone, Copy, PartialEq)]
pub enum Magic {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

/// `?` stands for any byte. Bzip2's own magic is printable, so that of its first block, or of its end, is added.
const SIGNATURES: [(&[u8], Magic); 6] = [
    (b"\x1f\x8b\x08", Magic::Gzip),
    (b"\x28\xb5\x2f\xfd", Magic::Zstd),
    // A skippable frame, with which pzstd begins. Its first byte is 0x50 to 0x5f.
    (b"?\x2a\x4d\x18", Magic::Zstd),
    (b"\xfd7zXZ\0", Magic::Xz),
    (b"BZh?1AY&SY", Magic::Bzip2),
    (b"BZh?\x17\x72\x45\x38\x50\x90", Magic::Bzip2),
];
const LONGEST_SIGNATURE: usize = 10;

/// The signatures that agree with `head` as far as both go.
fn agreeing(head: &[u8]) -> impl Iterator<Item = (&'static [u8], Magic)> {
    let agrees = |(at, (&wanted, &byte)): (usize, (&u8, &u8))| match (wanted, at) {
        (b'?', 0) => byte >> 4 == 5,
        (b'?', _) => byte.is_ascii_digit(),
        _ => wanted == byte,
    };
    SIGNATURES.into_iter().filter(move |(signature, _)| signature.iter().zip(head).enumerate().all(agrees))
}

impl Magic {
    pub fn of(head: &[u8]) -> Option<Self> {
        // Few files get past their second byte.
        head.get(1).filter(|second| SIGNATURES.iter().any(|(signature, _)| signature[1] == **second))?;
        agreeing(head).find(|(signature, _)| signature.len() <= head.len()).map(|(_, magic)| magic)
    }

    /// Whether more bytes could still make `head` a signature.
    pub fn is_undecided(head: &[u8]) -> bool {
        agreeing(head).any(|(signature, _)| signature.len() > head.len())
    }

    pub fn of_file(file: &File, offset: u64) -> io::Result<Option<Self>> {
        let mut head = [0; LONGEST_SIGNATURE];
        let len = file.read_at(&mut head, offset)?;
        Ok(Self::of(&head[..len]))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }
}
