//! Gives a buffer of numbers or bits to another library as an Arrow array.

use std::ffi::{CStr, c_void};
use std::ptr;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::{ARRAY_CAPSULE, ArrowArray, ArrowSchema, SCHEMA_CAPSULE};

/// Consumers expect a column to allow nulls, even if it has none.
const NULLABLE: i64 = 2;

/// What an exported array holds on to until it is released.
struct Exported {
    /// The validity bitmap, which is absent, and the values.
    buffers: [*const c_void; 2],
    _owner: Py<PyAny>,
}

/// Returns the two capsules of `__arrow_c_array__`.
///
/// # Safety
///
/// `values` must point to `len` values in this Arrow `format`, for as long as `owner` lives.
pub unsafe fn export<'py>(
    owner: &Bound<'py, PyAny>,
    format: &'static CStr,
    values: *const c_void,
    len: usize,
) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
    let mut schema = ArrowSchema::default();
    (schema.format, schema.name, schema.flags) = (format.as_ptr(), c"".as_ptr(), NULLABLE);
    schema.release = Some(release_schema);

    let exported = Exported { buffers: [ptr::null(), values], _owner: owner.clone().unbind() };
    let exported = Box::into_raw(Box::new(exported));
    let mut array = ArrowArray::default();
    (array.length, array.n_buffers, array.private_data) = (len as i64, 2, exported.cast());
    // SAFETY: the box has just been made.
    array.buffers = unsafe { (&raw const (*exported).buffers).cast() };
    array.release = Some(release_array);

    let py = owner.py();
    Ok((
        PyCapsule::new_with_value(py, schema, SCHEMA_CAPSULE)?,
        PyCapsule::new_with_value(py, array, ARRAY_CAPSULE)?,
    ))
}

unsafe extern "C" fn release_schema(schema: *mut ArrowSchema) {
    // SAFETY: the consumer passes the schema that it owns, whose strings are static.
    unsafe { (*schema).release = None }
}

unsafe extern "C" fn release_array(array: *mut ArrowArray) {
    // SAFETY: the consumer passes an array of `export`, once. On a thread without the GIL, PyO3
    // puts off dropping the owner.
    unsafe {
        drop(Box::from_raw((*array).private_data.cast::<Exported>()));
        (*array).release = None;
    }
}
