//! Collects matches into columns, which avoids creating a Python object for each match.

use std::collections::TryReserveError;

use pyo3::exceptions::PyMemoryError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList};

use crate::arrays::Integers;
use crate::batch::{Batch, Match, strand_name};

/// The columns of the matches so far. Adding to them needs no GIL.
#[derive(Default)]
pub struct Columns {
    /// The row of each match, in the search of a column.
    rows: Option<Vec<u64>>,
    starts: Vec<u64>,
    ends: Vec<u64>,
    patterns: Vec<u64>,
    are_reverse: Vec<bool>,
    edits: Vec<u64>,
}

/// The columns could not grow. Python raises that as a `MemoryError`, where Rust would abort.
pub struct OutOfMemory;

impl From<TryReserveError> for OutOfMemory {
    fn from(_: TryReserveError) -> Self {
        Self
    }
}

impl From<OutOfMemory> for PyErr {
    fn from(_: OutOfMemory) -> Self {
        PyMemoryError::new_err("the matches do not fit in memory")
    }
}

#[inline(always)]
fn append<T>(
    column: &mut Vec<T>,
    items: impl ExactSizeIterator<Item = T>,
) -> Result<(), OutOfMemory> {
    column.try_reserve(items.len())?;
    column.extend(items);
    Ok(())
}

impl Columns {
    /// Returns empty columns that have `row` first.
    pub fn with_rows() -> Self {
        Self { rows: Some(Vec::new()), ..Self::default() }
    }

    #[inline(always)]
    pub fn extend(&mut self, matches: &[Match]) -> Result<(), OutOfMemory> {
        append(&mut self.starts, matches.iter().map(|it| it.start))?;
        append(&mut self.ends, matches.iter().map(|it| it.end))?;
        append(&mut self.patterns, matches.iter().map(|it| it.pattern.into()))?;
        append(&mut self.are_reverse, matches.iter().map(|it| it.is_reverse))?;
        append(&mut self.edits, matches.iter().map(|it| it.edits.into()))
    }

    #[inline]
    pub fn push_in_row(&mut self, row: usize, found: Match) -> Result<(), OutOfMemory> {
        append(self.rows.get_or_insert_default(), std::iter::once(row as u64))?;
        self.extend(&[found])
    }

    pub fn into_dict(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        // Copying a dictionary is faster than filling one, which shows in the search of a line.
        static EMPTY: PyOnceLock<Py<PyDict>> = PyOnceLock::new();
        if self.rows.is_some() || !self.starts.is_empty() {
            return self.fill(PyDict::new(py));
        }
        let empty = EMPTY.get_or_try_init(py, || self.fill(PyDict::new(py)).map(Bound::unbind))?;
        let columns = empty.bind(py).copy()?;
        columns.set_item(intern!(py, "strand"), PyList::empty(py))?;
        Ok(columns)
    }

    fn fill(self, columns: Bound<'_, PyDict>) -> PyResult<Bound<'_, PyDict>> {
        let py = columns.py();
        if let Some(rows) = self.rows {
            columns.set_item(intern!(py, "row"), Integers::of(py, rows)?)?;
        }
        columns.set_item(intern!(py, "start"), Integers::of(py, self.starts)?)?;
        columns.set_item(intern!(py, "end"), Integers::of(py, self.ends)?)?;
        columns.set_item(intern!(py, "pattern"), Integers::of(py, self.patterns)?)?;
        let names = [false, true].map(|is_reverse| strand_name(py, is_reverse));
        let strands = self.are_reverse.iter().map(|&is_reverse| names[usize::from(is_reverse)]);
        columns.set_item(intern!(py, "strand"), PyList::new(py, strands)?)?;
        columns.set_item(intern!(py, "edits"), Integers::of(py, self.edits)?)?;
        Ok(columns)
    }
}

/// Returns the matches of an iterable of batches as columns.
#[pyfunction]
pub fn columns_of<'py>(batches: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
    let mut columns = Columns::default();
    for batch in batches.try_iter()? {
        columns.extend(&batch?.cast::<Batch>()?.get().matches)?;
    }
    columns.into_dict(batches.py())
}
