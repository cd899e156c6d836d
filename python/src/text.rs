//! A Python text as bytes, without a copy.

use std::ops::Range;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyString};

pub enum Text {
    /// With whether it is ASCII. Python keeps a UTF-8 copy of any other.
    Str(PyBackedStr, bool),
    Bytes(PyBackedBytes),
    Buffer(PyUntypedBuffer),
}

impl Text {
    #[inline]
    pub fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        if let Ok(string) = object.cast::<PyString>() {
            let utf8 = PyBackedStr::try_from(string.clone())?;
            let is_ascii = utf8.len() == string.len()?;
            return Ok(Self::Str(utf8, is_ascii));
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            return Ok(Self::Bytes(bytes.clone().into()));
        }
        let buffer = PyUntypedBuffer::get(object).map_err(|error| match object.get_type().name() {
            Ok(name) if error.is_instance_of::<PyTypeError>(object.py()) => {
                let advice =
                    if object.hasattr("__fspath__").unwrap_or(false) { "; search_files takes paths" } else { "" };
                PyTypeError::new_err(format!("a text is a str or a buffer such as bytes, not {name}{advice}"))
            }
            _ => error,
        })?;
        // NumPy's arrays of strings hold UTF-32, and those of objects hold pointers.
        match buffer.format().to_bytes() {
            [.., b'w' | b'u' | b'O'] => {
                Err(PyTypeError::new_err("the array holds strings or objects; search each one"))
            }
            _ if !buffer.is_c_contiguous() => Err(PyValueError::new_err("the buffer is not contiguous in C order")),
            _ => Ok(Self::Buffer(buffer)),
        }
    }

    #[inline]
    #[allow(unsafe_code)]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Str(string, _) => string.as_bytes(),
            Self::Bytes(bytes) => bytes,
            Self::Buffer(buffer) if buffer.len_bytes() == 0 => &[],
            // SAFETY: the buffer is contiguous, and its owner can neither free nor move it while it is held. The module's
            // documentation tells its users not to write to one while it is searched.
            Self::Buffer(buffer) => unsafe { std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.len_bytes()) },
        }
    }
}

/// Turns offsets in a text's bytes into Python's, which count characters in a `str`.
#[derive(Default)]
pub struct Offsets {
    /// The last start, and how many characters begin before it.
    byte: usize,
    characters: usize,
}

impl Offsets {
    /// The starts must not descend. A character that a match holds a part of counts as in it.
    #[inline]
    pub fn of(&mut self, text: &Text, range: Range<usize>) -> Range<usize> {
        let Text::Str(string, false) = text else { return range };
        let count = |bytes: &[u8]| bytes.iter().filter(|&&byte| !(0x80..0xc0).contains(&byte)).count();
        self.characters += count(&string.as_bytes()[self.byte..range.start]);
        self.byte = range.start;
        // In a circle a match may end past the text.
        let (end, beyond) = (range.end.min(string.len()), range.end.saturating_sub(string.len()));
        let start = self.characters - usize::from(!string.is_char_boundary(range.start));
        start..self.characters + count(&string.as_bytes()[range.start..end]) + beyond
    }
}
