//! Borrows the buffers of a column of strings from any library that exports Arrow.
//!
//! The interface states few buffers' lengths, so the exporter is trusted for those. The search
//! checks that each row lies within them.

use std::ffi::{CStr, c_int};
use std::slice;

use pyo3::exceptions::{PyOSError, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use wfrgrep::files::{ColumnChunk, DictionaryKeys};

use super::{
    ARRAY_CAPSULE, ArrowArray, ArrowArrayStream, ArrowSchema, Releasable, SCHEMA_CAPSULE,
    STREAM_CAPSULE,
};
use crate::options::value_error;

pub struct ArrowColumn {
    text_type: TextType,
    arrays: Vec<ArrowArray>,
}

/// An Arrow type that holds strings or bytes.
enum TextType {
    Null,
    Offsets { is_str: bool },
    LargeOffsets { is_str: bool },
    Views { is_str: bool },
    FixedLen(usize),
    Dictionary { key_len: usize, values: Box<Self> },
}

impl ArrowColumn {
    /// Takes the arrays of an object that has `__arrow_c_array__` or `__arrow_c_stream__`.
    pub fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        let py = object.py();
        if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? {
            let (schema, array) = export.call0()?.extract()?;
            // SAFETY: the names of the capsules say which structs they hold.
            let (schema, array) =
                unsafe { (take(&schema, SCHEMA_CAPSULE)?, take(&array, ARRAY_CAPSULE)?) };
            return Ok(Self { text_type: TextType::of(&schema)?, arrays: vec![array] });
        }
        let capsule = object.call_method0(intern!(py, "__arrow_c_stream__"))?.cast_into()?;
        // SAFETY: the name of the capsule says which struct it holds.
        let mut stream: ArrowArrayStream = unsafe { take(&capsule, STREAM_CAPSULE)? };
        let (text_type, mut arrays) = (TextType::of(&stream.get(stream.get_schema)?)?, Vec::new());
        loop {
            py.check_signals()?;
            match stream.get(stream.get_next)? {
                end if end.is_released() => return Ok(Self { text_type, arrays }),
                array => arrays.push(array),
            }
        }
    }

    /// Whether the rows are UTF-8 strings, and not bytes.
    pub fn is_str(&self) -> bool {
        self.text_type.is_str()
    }

    pub fn chunks(&self) -> PyResult<Vec<ColumnChunk<'_>>> {
        self.arrays.iter().map(|array| array.chunk(&self.text_type)).collect()
    }
}

/// Moves a struct out of its capsule, which then no longer releases it.
///
/// # Safety
///
/// A capsule of this `name` must hold a `T`.
unsafe fn take<T: Releasable>(capsule: &Bound<PyCapsule>, name: &CStr) -> PyResult<T> {
    let pointer = capsule.pointer_checked(Some(name))?.cast::<T>();
    // SAFETY: the capsule is alive, and holds a `T`.
    let taken = unsafe { pointer.replace(T::default()) };
    if taken.is_released() { Err(malformed("it has been consumed already")) } else { Ok(taken) }
}

fn malformed(cause: &str) -> PyErr {
    value_error(format!("the Arrow column can't be read: {cause}"))
}

impl ArrowArrayStream {
    /// Returns what one of this stream's own callbacks gives.
    fn get<T: Releasable>(
        &mut self,
        callback: Option<unsafe extern "C" fn(*mut Self, *mut T) -> c_int>,
    ) -> PyResult<T> {
        let (Some(callback), Some(last_error)) = (callback, self.get_last_error) else {
            return Err(malformed("its stream lacks a callback"));
        };
        let mut value = T::default();
        // SAFETY: the stream has not been released, and a message lasts until its next call.
        unsafe {
            let code = callback(self, &mut value);
            if code == 0 {
                return Ok(value);
            }
            // After an error, the value must not be used or released.
            std::mem::forget(value);
            let message = last_error(self);
            let message = if message.is_null() { c"" } else { CStr::from_ptr(message) };
            Err(PyOSError::new_err((code, message.to_string_lossy().into_owned())))
        }
    }
}

impl TextType {
    fn of(schema: &ArrowSchema) -> PyResult<Self> {
        // SAFETY: a schema that has not been released has a format, and owns its dictionary.
        let (format, dictionary) = unsafe {
            (CStr::from_ptr(schema.format).to_string_lossy(), schema.dictionary.as_ref())
        };
        let keyed = |key_len, values| {
            Self::of(values).map(|values| Self::Dictionary { key_len, values: values.into() })
        };
        let fixed_len = format.strip_prefix("w:").and_then(|len| len.parse().ok());
        match (&*format, dictionary) {
            ("c" | "C", Some(values)) => keyed(1, values),
            ("s" | "S", Some(values)) => keyed(2, values),
            ("i" | "I", Some(values)) => keyed(4, values),
            ("l" | "L", Some(values)) => keyed(8, values),
            ("n", _) => Ok(Self::Null),
            ("u" | "z", _) => Ok(Self::Offsets { is_str: format == "u" }),
            ("U" | "Z", _) => Ok(Self::LargeOffsets { is_str: format == "U" }),
            ("vu" | "vz", _) => Ok(Self::Views { is_str: format == "vu" }),
            _ => fixed_len.map(Self::FixedLen).ok_or_else(|| not_text(&format)),
        }
    }

    fn is_str(&self) -> bool {
        match *self {
            Self::Offsets { is_str } | Self::LargeOffsets { is_str } | Self::Views { is_str } => {
                is_str
            }
            Self::Dictionary { ref values, .. } => values.is_str(),
            Self::Null | Self::FixedLen(_) => false,
        }
    }
}

/// Returns the error for a column whose Arrow `format` is not text.
fn not_text(format: &str) -> PyErr {
    /// How each format starts, and the name of its type.
    #[rustfmt::skip]
    const NAMES: [(&str, &str); 27] = [
        ("b", "bool"), ("c", "int8"), ("C", "uint8"), ("s", "int16"), ("S", "uint16"),
        ("i", "int32"), ("I", "uint32"), ("l", "int64"), ("L", "uint64"), ("e", "float16"),
        ("f", "float32"), ("g", "float64"), ("d:", "decimal"), ("td", "date"), ("tt", "time"),
        ("ts", "timestamp"), ("tD", "duration"), ("ti", "interval"), ("+l", "list"),
        ("+L", "large_list"), ("+vl", "list_view"), ("+vL", "large_list_view"),
        ("+w", "fixed_size_list"), ("+m", "map"), ("+u", "union"), ("+r", "run_end_encoded"),
        ("+s", "struct; pass one column of a table"),
    ];
    let name = NAMES.iter().find(|(start, _)| format.starts_with(start));
    let name = name.map_or(format, |(_, name)| name);
    PyTypeError::new_err(format!("a column must hold strings or bytes, not {name}"))
}

impl ArrowArray {
    fn chunk(&self, text_type: &TextType) -> PyResult<ColumnChunk<'_>> {
        let (first, len) = (size(self.offset)?, size(self.length)?);
        let end = first + len;
        // An array without rows need have no buffers, and one of the null type has none.
        // SAFETY: the specification says that an array of each type has these buffers, and that
        // they are this long.
        let chunk = unsafe {
            match *text_type {
                _ if len == 0 => return Ok(ColumnChunk::of_slices(&[])),
                TextType::Null => return Ok(ColumnChunk::of_fixed_len(len, 0, &[])),
                TextType::Offsets { .. } => {
                    let offsets = &self.buffer::<i32>(1, end + 1)?[first..];
                    ColumnChunk::of_offsets(offsets, self.buffer(2, size(offsets[len].into())?)?)
                }
                TextType::LargeOffsets { .. } => {
                    let offsets = &self.buffer::<i64>(1, end + 1)?[first..];
                    ColumnChunk::of_large_offsets(offsets, self.buffer(2, size(offsets[len])?)?)
                }
                TextType::Views { .. } => {
                    // The last buffer has the lengths of those that come after the views.
                    let count = size(self.n_buffers.saturating_sub(3))?;
                    let lens = (2..).zip(self.buffer::<i64>(2 + count, count)?);
                    let buffers = lens.map(|(index, &len)| self.buffer(index, size(len)?));
                    let buffers = buffers.collect::<PyResult<Vec<_>>>()?;
                    ColumnChunk::of_views(&self.buffer(1, end)?[first..], buffers)
                }
                TextType::FixedLen(row_len) => {
                    let bytes = self.buffer(1, end * row_len)?;
                    ColumnChunk::of_fixed_len(len, row_len, &bytes[first * row_len..])
                }
                TextType::Dictionary { key_len, ref values } => {
                    // Only a null may have a negative key, so signs can be ignored.
                    let keys = match key_len {
                        1 => DictionaryKeys::U8(&self.buffer(1, end)?[first..]),
                        2 => DictionaryKeys::U16(&self.buffer(1, end)?[first..]),
                        4 => DictionaryKeys::U32(&self.buffer(1, end)?[first..]),
                        _ => DictionaryKeys::U64(&self.buffer(1, end)?[first..]),
                    };
                    let dictionary = self.dictionary.as_ref();
                    let dictionary = dictionary.ok_or_else(|| malformed("it has no dictionary"))?;
                    ColumnChunk::of_dictionary(keys, dictionary.chunk(values)?)
                }
            }
        };
        if self.null_count == 0 || self.pointer::<u8>(0)?.is_null() {
            return Ok(chunk);
        }
        // SAFETY: the first buffer has a bit for each row.
        Ok(chunk.with_validity(unsafe { self.buffer(0, end.div_ceil(8))? }, first))
    }

    fn pointer<T>(&self, index: usize) -> PyResult<*const T> {
        if index >= size(self.n_buffers)? {
            return Err(malformed("it lacks a buffer"));
        }
        // SAFETY: the array has `n_buffers` pointers.
        Ok(unsafe { *self.buffers.add(index) }.cast())
    }

    /// # Safety
    ///
    /// If the buffer with this `index` exists, it must have `len` items, which nothing writes to.
    unsafe fn buffer<T>(&self, index: usize, len: usize) -> PyResult<&[T]> {
        match self.pointer::<T>(index)? {
            _ if len == 0 => Ok(&[]),
            pointer if pointer.is_null() => Err(malformed("it lacks a buffer")),
            pointer if !pointer.is_aligned() => Err(malformed("it is not aligned; search a copy")),
            // SAFETY: the buffer lives until the array is released.
            pointer => Ok(unsafe { slice::from_raw_parts(pointer, len) }),
        }
    }
}

fn size(number: i64) -> PyResult<usize> {
    usize::try_from(number).map_err(|_| malformed("a length or an offset is negative"))
}
