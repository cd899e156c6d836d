//! Reads hex patterns from lines of text. A pattern continues on the next line while a bracket or a
//! comment is open.

use super::error::{Cause, Error, check_len};
use crate::needle::hex::HexParser;
use crate::{HexError, Signature};

pub struct HexPattern {
    pub signature: Signature,
    /// The pattern's name, or its text if it has no name.
    pub label: Vec<u8>,
    pub is_named: bool,
}

pub struct HexLines(HexParser);

impl From<HexError> for Error {
    fn from(HexError { line, column, reason }: HexError) -> Self {
        Self::from(Cause::Hex(column, reason)).on_line(line)
    }
}

impl HexLines {
    /// If `keeps_text` is set, a pattern without a name is labelled with its text. Otherwise its
    /// label is empty.
    pub fn new(keeps_text: bool) -> Self {
        let mut parser = HexParser::default();
        parser.written = keeps_text.then(Vec::new);
        Self(parser)
    }

    pub fn read(&mut self, number: u64, line: &[u8]) -> Result<(), Error> {
        self.0.read(number, line)?;
        check_len(self.0.stretch_len() as u64)
    }

    pub fn is_open(&self) -> bool {
        self.0.is_open()
    }

    /// Returns the pattern that the lines so far hold, if any, and starts a new one.
    pub fn take(&mut self) -> Result<Option<HexPattern>, Error> {
        let Self(mut parser) = std::mem::replace(self, Self::new(self.0.written.is_some()));
        if !parser.has_begun() && !parser.is_open() {
            return Ok(None);
        }
        let (signature, is_named) = (parser.finish()?, !parser.name.is_empty());
        let text = if is_named { parser.name } else { parser.written.unwrap_or_default() };
        // A line break or a tab in a name would break the rows that print it.
        let pieces = text
            .split(u8::is_ascii_control)
            .map(<[u8]>::trim_ascii)
            .filter(|piece| !piece.is_empty());
        Ok(Some(HexPattern { signature, label: Vec::from_iter(pieces).join(&b' '), is_named }))
    }
}
