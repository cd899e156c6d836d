//! The arrays in which results are returned. NumPy, pandas, Polars and Arrow take them as buffers,
//! with no Python object for each item.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyCapsule, PyIterator, PyList, PyMemoryView, PySlice, PyType};
use pyo3::{IntoPyObjectExt, ffi, intern};

use crate::arrow;

type Capsules<'py> = (Bound<'py, PyCapsule>, Bound<'py, PyCapsule>);

/// A sequence of 64-bit integers, which NumPy, pandas, Polars and Arrow take as one buffer.
#[pyclass(module = "wfrgrep._native", frozen, sequence)]
pub struct Integers {
    /// The items are atomic because NumPy may write to them.
    items: Vec<AtomicI64>,
    /// The number of items, which a Python buffer must point to.
    shape: isize,
}

impl Integers {
    pub fn of(py: Python, items: Vec<u64>) -> PyResult<Py<Self>> {
        // Most short texts have no match, and their results can share one object.
        static EMPTY: PyOnceLock<Py<Integers>> = PyOnceLock::new();
        if items.is_empty() {
            let empty = EMPTY.get_or_try_init(py, || Py::new(py, Self::new(Vec::new())))?;
            return Ok(empty.clone_ref(py));
        }
        Py::new(py, Self::new(items.into_iter().map(|item| item as i64).collect()))
    }

    fn values(&self) -> impl ExactSizeIterator<Item = i64> {
        self.items.iter().map(|item| item.load(Relaxed))
    }
}

#[pymethods]
impl Integers {
    #[new]
    fn new(items: Vec<i64>) -> Self {
        Self { shape: items.len() as isize, items: items.into_iter().map(AtomicI64::new).collect() }
    }

    /// Returns the items as a list.
    fn tolist<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(py, self.values())
    }

    /// Returns how many items equal `value`.
    fn count(&self, value: i64) -> usize {
        self.values().filter(|&item| item == value).count()
    }

    /// Returns the index of the first item that equals `value`.
    fn index(&self, value: i64) -> PyResult<usize> {
        let index = self.values().position(|item| item == value);
        index.ok_or_else(|| crate::options::value_error(format!("{value} is not in the column")))
    }

    fn __len__(&self) -> usize {
        self.items.len()
    }

    fn __getitem__(&self, index: &Bound<PyAny>) -> PyResult<Py<PyAny>> {
        let py = index.py();
        if let Ok(slice) = index.cast::<PySlice>() {
            let slice = slice.indices(self.shape)?;
            let item = |nth| self.items[(slice.start + nth * slice.step) as usize].load(Relaxed);
            return Self::new((0..slice.slicelength as isize).map(item).collect()).into_py_any(py);
        }
        let index: isize = index.extract()?;
        let item = self.items.get(if index < 0 { index + self.shape } else { index } as usize);
        item.ok_or_else(|| PyIndexError::new_err("index out of range"))?
            .load(Relaxed)
            .into_py_any(py)
    }

    fn __iter__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyIterator>> {
        PyMemoryView::from(this)?.try_iter()
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.values().eq(other.values())
    }

    fn __repr__(&self) -> String {
        format!("Integers({:?})", Vec::from_iter(self.values()))
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyList>,))> {
        Ok((py.get_type::<Self>(), (self.tolist(py)?,)))
    }

    unsafe fn __getbuffer__(
        this: Bound<Self>,
        view: *mut ffi::Py_buffer,
        flags: c_int,
    ) -> PyResult<()> {
        let Self { items, shape } = this.get();
        let (bytes, item_len) = (items.as_ptr().cast_mut().cast(), size_of::<i64>() as isize);
        // SAFETY: Python passes a view to fill. The view keeps this object alive, and neither the
        // items nor the shape ever move.
        unsafe {
            if ffi::PyBuffer_FillInfo(view, this.as_ptr(), bytes, shape * item_len, 0, flags) != 0 {
                return Err(PyErr::fetch(this.py()));
            }
            // That has described bytes, with the fields that were asked for. Its strides point to
            // the item size.
            (*view).itemsize = item_len;
            if !(*view).format.is_null() {
                (*view).format = c"q".as_ptr().cast_mut();
            }
            if !(*view).shape.is_null() {
                (*view).shape = std::ptr::from_ref(shape).cast_mut();
            }
        }
        Ok(())
    }

    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        this: &Bound<'py, Self>,
        dtype: Option<Bound<'py, PyAny>>,
        copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let numpy = this.py().import(intern!(this.py(), "numpy"))?;
        let items = numpy.call_method1("frombuffer", (this, "int64"))?;
        numpy.call_method1(if copy == Some(true) { "array" } else { "asarray" }, (items, dtype))
    }

    /// PyArrow calls this in preference to `__arrow_c_array__`, whose result it fails to cast.
    #[pyo3(signature = (r#type = None))]
    fn __arrow_array__<'py>(
        this: &Bound<'py, Self>,
        r#type: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let pyarrow = this.py().import(intern!(this.py(), "pyarrow"))?;
        let int64 = pyarrow.call_method0("int64")?;
        let buffers = [None, Some(pyarrow.call_method1("py_buffer", (this,))?)];
        let arguments = (&int64, this.get().items.len(), buffers);
        let array = pyarrow.getattr("Array")?.call_method1("from_buffers", arguments)?;
        array.call_method1("cast", (r#type.unwrap_or(int64),))
    }

    /// The interface lets an array ignore the type that is requested. Its consumer then casts it.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        this: &Bound<'py, Self>,
        #[allow(unused_variables)] requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Capsules<'py>> {
        let items = &this.get().items;
        // SAFETY: the items are 64-bit integers, which never move.
        unsafe { arrow::export(this, c"l", items.as_ptr().cast(), items.len()) }
    }
}

/// A sequence of booleans, which Polars and Arrow take as one buffer.
#[pyclass(module = "wfrgrep._native", frozen)]
pub struct Booleans(pub Vec<bool>);

#[pymethods]
impl Booleans {
    /// Returns the items as a list.
    fn tolist<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(py, &self.0)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.tolist(py)?.try_iter()
    }

    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        &self,
        py: Python<'py>,
        dtype: Option<Bound<'py, PyAny>>,
        #[allow(unused_variables)] copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let bytes = PyByteArray::new_with(py, self.0.len(), |bytes| {
            for (byte, &item) in bytes.iter_mut().zip(&self.0) {
                *byte = item.into();
            }
            Ok(())
        })?;
        let numpy = py.import(intern!(py, "numpy"))?;
        numpy.call_method1("asarray", (numpy.call_method1("frombuffer", (bytes, "bool"))?, dtype))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        #[allow(unused_variables)] requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Capsules<'py>> {
        // The product has the lowest bit of each of the eight bytes in its highest byte.
        let packed = |items: [bool; 8]| {
            (u64::from_le_bytes(items.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56)
                as u8
        };
        let (whole, rest) = self.0.as_chunks();
        let last = std::array::from_fn(|nth| rest.get(nth) == Some(&true));
        let bits = Vec::from_iter(whole.iter().copied().chain([last]).map(packed));
        let values = bits.as_ptr().cast();
        let owner = PyCapsule::new_with_value(py, bits, c"wfrgrep.bits")?;
        // SAFETY: there is a bit for each item, and the capsule owns them.
        unsafe { arrow::export(&owner, c"b", values, self.0.len()) }
    }
}
