//! Borrows the bytes of a Python text without copying them, and converts byte offsets to Python's
//! offsets.

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyString};

use crate::batch::Match;

pub enum Text {
    /// A `str`, and whether it is ASCII. If it is not, Python makes a UTF-8 copy and keeps it with
    /// the string.
    Str(PyBackedStr, bool),
    Bytes(PyBackedBytes),
    Buffer(PyUntypedBuffer),
}

impl Text {
    #[inline]
    pub fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        if let Ok(string) = object.cast::<PyString>() {
            let utf8 = PyBackedStr::try_from(string.clone())?;
            // Comparing lengths takes constant time, but a subclass may redefine `len`.
            let is_exact = string.is_exact_instance_of::<PyString>();
            let is_ascii = if is_exact { utf8.len() == string.len()? } else { utf8.is_ascii() };
            return Ok(Self::Str(utf8, is_ascii));
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            return Ok(Self::Bytes(bytes.clone().into()));
        }
        if let Some(text) = Self::of_byte_buffer(object) {
            return Ok(text);
        }
        // The Python side converts or refuses every other kind of object.
        let py = object.py();
        let bytes = py
            .import(intern!(py, "wfrgrep._objects"))?
            .call_method1(intern!(py, "text_of"), (object,))?;
        Self::of_byte_buffer(&bytes)
            .ok_or_else(|| PyTypeError::new_err("the text is not a contiguous buffer of bytes"))
    }

    /// Returns `None` unless `object` is a contiguous buffer of unsigned bytes.
    fn of_byte_buffer(object: &Bound<PyAny>) -> Option<Self> {
        let buffer = PyUntypedBuffer::get(object).ok()?;
        (buffer.format() == c"B" && buffer.is_c_contiguous()).then(|| Self::Buffer(buffer))
    }

    #[inline]
    #[allow(unsafe_code)]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Str(string, _) => string.as_bytes(),
            Self::Bytes(bytes) => bytes,
            Self::Buffer(buffer) if buffer.len_bytes() == 0 => &[],
            // SAFETY: the buffer is contiguous, and its owner can neither free nor move it while it
            // is held. The module's documentation tells its users not to write to one while it is
            // searched.
            Self::Buffer(buffer) => unsafe {
                std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.len_bytes())
            },
        }
    }
}

/// Converts byte offsets to Python's offsets, which count characters in a `str`.
#[derive(Default)]
pub struct OffsetConverter {
    /// The byte offset at which the previous match started.
    byte: usize,
    /// The number of characters that begin before that offset.
    characters: usize,
}

impl OffsetConverter {
    /// Matches must come in order of their starts. A match that covers part of a character is
    /// widened to include it.
    #[inline]
    pub fn convert(&mut self, text: &Text, mut found: Match) -> Match {
        let Text::Str(string, false) = text else { return found };
        let range = found.start as usize..found.end as usize;
        let count =
            |bytes: &[u8]| bytes.iter().filter(|&&byte| !(0x80..0xc0).contains(&byte)).count();
        self.characters += count(&string.as_bytes()[self.byte..range.start]);
        self.byte = range.start;
        // In a circular sequence, a match that wraps around ends past the end of the text.
        let (end, beyond) = (range.end.min(string.len()), range.end.saturating_sub(string.len()));
        found.start = (self.characters - usize::from(!string.is_char_boundary(range.start))) as u64;
        found.end = (self.characters + count(&string.as_bytes()[range.start..end]) + beyond) as u64;
        found
    }
}
