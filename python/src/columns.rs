//! Collects matches into columns, which avoids creating a Python object for each match.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyList, PyType};

use crate::batch::{Batch, Match};

/// The fields of a match that are numbers: its start, end, pattern and edits.
const NUMBERS: [fn(&Match) -> u64; 4] =
    [|it| it.start, |it| it.end, |it| it.pattern.into(), |it| it.edits.into()];

/// The columns of the matches so far.
pub struct Columns<'py> {
    /// One instance of Python's `Integers` for each of [`NUMBERS`].
    numbers: [Bound<'py, PyAny>; 4],
    strands: Bound<'py, PyList>,
}

impl<'py> Columns<'py> {
    /// Starts the columns with their first `matches`.
    pub fn new(py: Python<'py>, matches: &[Match]) -> PyResult<Self> {
        static INTEGERS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let class = INTEGERS.import(py, "wfrgrep._columns", "Integers")?;
        let [start, end, pattern, edits] = NUMBERS.map(|field| match matches {
            [] => class.call1((intern!(py, "q"),)),
            _ => class.call1((intern!(py, "q"), native_integers(py, matches, field)?)),
        });
        Ok(Self {
            numbers: [start?, end?, pattern?, edits?],
            strands: PyList::new(py, matches.iter().map(|found| found.strand(py)))?,
        })
    }

    pub fn extend(&self, matches: &[Match]) -> PyResult<()> {
        let py = self.strands.py();
        for (column, field) in self.numbers.iter().zip(NUMBERS) {
            column
                .call_method1(intern!(py, "frombytes"), (native_integers(py, matches, field)?,))?;
        }
        matches.iter().try_for_each(|found| self.strands.append(found.strand(py)))
    }

    pub fn into_dict(self) -> PyResult<Bound<'py, PyDict>> {
        let py = self.strands.py();
        let [start, end, pattern, edits] = self.numbers;
        let columns = PyDict::new(py);
        columns.set_item(intern!(py, "start"), start)?;
        columns.set_item(intern!(py, "end"), end)?;
        columns.set_item(intern!(py, "pattern"), pattern)?;
        columns.set_item(intern!(py, "strand"), self.strands)?;
        columns.set_item(intern!(py, "edits"), edits)?;
        Ok(columns)
    }
}

/// Returns one field of each match, as the bytes of native 64-bit integers.
fn native_integers<'py>(
    py: Python<'py>,
    matches: &[Match],
    field: fn(&Match) -> u64,
) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, 8 * matches.len(), |bytes| {
        for (cell, found) in bytes.as_chunks_mut().0.iter_mut().zip(matches) {
            *cell = field(found).to_ne_bytes();
        }
        Ok(())
    })
}

/// Returns the matches of an iterable of batches as columns.
#[pyfunction]
pub fn columns_of<'py>(batches: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
    let columns = Columns::new(batches.py(), &[])?;
    for batch in batches.try_iter()? {
        columns.extend(&batch?.cast::<Batch>()?.get().matches)?;
    }
    columns.into_dict()
}
