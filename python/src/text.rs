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

    #[inline]
    pub fn view(&self) -> TextView<'_> {
        TextView {
            bytes: self.bytes(),
            is_str: matches!(self, Self::Str(..)),
            counts_characters: matches!(self, Self::Str(_, false)),
        }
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

/// The bytes of a text, for as long as its Python object is borrowed.
#[derive(Clone, Copy)]
pub struct TextView<'a> {
    pub bytes: &'a [u8],
    pub is_str: bool,
    /// Whether offsets must be converted, because the text is a `str` that may not be ASCII.
    counts_characters: bool,
}

impl<'a> TextView<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], is_str: bool) -> Self {
        Self { bytes, is_str, counts_characters: is_str }
    }

    /// Returns `None` unless `object` is exactly a `str` or `bytes`. Unlike a [`Text`], this takes
    /// no reference to the object, which would be a large part of the search of a few bytes.
    #[inline(always)]
    pub fn of_plain(object: &'a Bound<PyAny>) -> PyResult<Option<Self>> {
        if let Ok(string) = object.cast_exact::<PyString>() {
            return Ok(Some(Self::new(string.to_str()?.as_bytes(), true)));
        }
        let bytes = object.cast_exact::<PyBytes>().ok().map(|bytes| bytes.as_bytes());
        Ok(bytes.map(|bytes| Self::new(bytes, false)))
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
    pub fn convert(&mut self, text: TextView, mut found: Match) -> Match {
        if !text.counts_characters {
            return found;
        }
        let bytes = text.bytes;
        let range = found.start as usize..found.end as usize;
        self.characters += count_characters(&bytes[self.byte..range.start]);
        self.byte = range.start;
        // In a circular sequence, a match that wraps around ends past the end of the text.
        let (end, beyond) = (range.end.min(bytes.len()), range.end.saturating_sub(bytes.len()));
        let is_mid_character = bytes.get(range.start).copied().is_some_and(is_continuation);
        found.start = (self.characters - usize::from(is_mid_character)) as u64;
        found.end = (self.characters + count_characters(&bytes[range.start..end]) + beyond) as u64;
        found
    }
}

/// Whether a byte of UTF-8 is not the first of its character.
fn is_continuation(byte: u8) -> bool {
    (0x80..0xc0).contains(&byte)
}

/// Counts the characters that begin in these bytes of UTF-8.
fn count_characters(bytes: &[u8]) -> usize {
    // A sum that fits one byte is vectorised with 16 bytes to a step, and a `usize` with only two.
    let in_chunk =
        |chunk: &[u8]| chunk.iter().map(|byte| u8::from(!is_continuation(*byte))).sum::<u8>();
    bytes.chunks(128).map(|chunk| usize::from(in_chunk(chunk))).sum()
}
