//! Arrow's [C data interface], by which columns pass between libraries without being copied.
//!
//! The three structs are fixed by that specification. They are declared here because Arrow's own
//! crates take long to compile, and read only streams of tables, where a column is a stream of
//! arrays.
//!
//! [C data interface]: https://arrow.apache.org/docs/format/CDataInterface.html
#![allow(unsafe_code)]

mod export;
mod import;

use std::ffi::{CStr, c_char, c_int, c_void};

pub use export::export;
pub use import::ArrowColumn;

/// The names of the capsules that hold each struct in Python.
const SCHEMA_CAPSULE: &CStr = c"arrow_schema";
const ARRAY_CAPSULE: &CStr = c"arrow_array";
const STREAM_CAPSULE: &CStr = c"arrow_array_stream";

#[repr(C)]
#[derive(Default)]
struct ArrowSchema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *mut *mut Self,
    dictionary: *mut Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
#[derive(Default)]
struct ArrowArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const c_void,
    children: *mut *mut Self,
    dictionary: *mut Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
#[derive(Default)]
struct ArrowArrayStream {
    get_schema: Option<unsafe extern "C" fn(*mut Self, *mut ArrowSchema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Self, *mut ArrowArray) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

/// A struct whose `release` is set owns what it points to. The default has been released.
trait Releasable: Default {
    fn is_released(&self) -> bool;
}

macro_rules! releasable {
    ($($name:ty),*) => {$(
        impl Releasable for $name {
            fn is_released(&self) -> bool {
                self.release.is_none()
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: the struct's owner must call this once, wherever it has been moved.
                    unsafe { release(self) }
                }
            }
        }

        // SAFETY: the interface lets any thread use and release a struct.
        unsafe impl Send for $name {}
    )*};
}
releasable!(ArrowSchema, ArrowArray, ArrowArrayStream);
