//! The kinds of text, and the corpus files that they come from.

use std::sync::OnceLock;

use crate::support::corpus;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    English,
    Source,
    Russian,
    Chinese,
    Dna,
    Logs,
    MachineCode,
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::English,
        Self::Source,
        Self::Russian,
        Self::Chinese,
        Self::Dna,
        Self::Logs,
        Self::MachineCode,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::English => "English",
            Self::Source => "source",
            Self::Russian => "Russian",
            Self::Chinese => "Chinese",
            Self::Dna => "DNA",
            Self::Logs => "logs",
            Self::MachineCode => "machine code",
        }
    }

    fn file(self) -> &'static str {
        match self {
            Self::English => "gcide.txt",
            Self::Source => "source.txt",
            Self::Russian => "russian.txt",
            Self::Chinese => "chinese.txt",
            Self::Dna => "dna.seq",
            Self::Logs => "log.txt",
            Self::MachineCode => "code.bin",
        }
    }

    pub fn is_utf8(self) -> bool {
        self != Self::MachineCode
    }

    pub fn has_words(self) -> bool {
        !matches!(self, Self::Dna | Self::MachineCode)
    }

    /// Returns all the text of this kind. Invalid UTF-8 is replaced, except in machine code.
    pub fn source(self) -> &'static [u8] {
        static SOURCES: [OnceLock<Vec<u8>>; Kind::ALL.len()] = [const { OnceLock::new() }; _];
        SOURCES[self as usize].get_or_init(|| {
            let bytes = std::fs::read(corpus(self.file())).unwrap();
            if self.is_utf8() { String::from_utf8_lossy(&bytes).into_owned().into() } else { bytes }
        })
    }

    /// Returns the first offset from `at` on that is not inside a character.
    pub fn next_boundary(self, text: &[u8], at: usize) -> usize {
        let is_inside = |byte: &&u8| self.is_utf8() && **byte & 0xc0 == 0x80;
        at + text[at..].iter().take_while(is_inside).count()
    }
}
