//! Hands the rows of a column to the library, and searches them without the GIL.

use std::ops::ControlFlow::{Break, Continue};

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyFloat, PyString, PyTuple};
use wfrgrep::files::{
    CancelToken, ColumnChunk, ColumnError, ColumnSearch, FileOptions, FileSearch, Rows,
};

use crate::arrow::ArrowColumn;
use crate::columns::{Columns, OutOfMemory};
use crate::options::value_error;
use crate::text::{OffsetConverter, TextView};
use crate::wait::run_cancellable;

/// Ctrl-C is checked after reading this many rows of a tuple.
const ROWS_BETWEEN_SIGNAL_CHECKS: usize = 16 << 10;

/// Which rows of a column are a `str`, in which offsets count characters.
#[derive(Clone, Copy)]
pub enum StrRows<'a> {
    All(bool),
    Each(&'a [bool]),
}

impl StrRows<'_> {
    pub fn any(self) -> bool {
        match self {
            Self::All(are_str) => are_str,
            Self::Each(rows) => rows.contains(&true),
        }
    }

    fn holds(self, row: usize) -> bool {
        match self {
            Self::All(are_str) => are_str,
            Self::Each(rows) => rows[row],
        }
    }
}

/// Lends the rows of `column` to `search`. It is a tuple of texts, or else an Arrow column.
pub fn with_rows<T>(
    column: &Bound<PyAny>,
    search: impl FnOnce(&[ColumnChunk], StrRows) -> PyResult<T>,
) -> PyResult<T> {
    let Ok(items) = column.cast::<PyTuple>() else {
        let arrow = ArrowColumn::of(column)?;
        return search(&arrow.chunks()?, StrRows::All(arrow.is_str()));
    };
    let py = column.py();
    let row_of = py.import(intern!(py, "wfrgrep._frames"))?.getattr(intern!(py, "row_of"))?;
    let mut converted = Vec::<(usize, Bound<PyBytes>)>::new();
    let (mut rows, mut are_str) = (Vec::with_capacity(items.len()), vec![false; items.len()]);
    for (index, item) in items.iter_borrowed().enumerate() {
        if index % ROWS_BETWEEN_SIGNAL_CHECKS == 0 {
            py.check_signals()?;
        }
        are_str[index] = item.is_instance_of::<PyString>();
        rows.push(if are_str[index] {
            item.extract::<&str>()?.as_bytes()
        } else if item.is_instance_of::<PyBytes>() {
            item.extract::<&[u8]>()?
        } else {
            let is_nan = item.cast::<PyFloat>().is_ok_and(|number| number.value().is_nan());
            if !item.is_none() && !is_nan {
                // The Python side converts or refuses every other kind of object.
                converted.push((index, row_of.call1((item, index))?.cast_into()?));
            }
            &[]
        });
    }
    for (index, bytes) in &converted {
        rows[*index] = bytes.as_bytes();
    }
    search(&[ColumnChunk::of_slices(&rows)], StrRows::Each(&are_str))
}

/// Has `work` search `chunks` without the GIL, and in such a way that Ctrl-C stops it.
pub fn run<T: Send>(
    py: Python,
    search: &FileSearch<Rows>,
    chunks: &[ColumnChunk],
    threads: usize,
    work: impl FnOnce(ColumnSearch) -> Result<T, ColumnError> + Send,
) -> PyResult<T> {
    let column = search.column(chunks);
    if column.is_brief() {
        return py.detach(|| work(column)).map_err(value_error);
    }
    let cancel = CancelToken::default();
    let files = FileOptions { threads, cancel: cancel.clone(), ..FileOptions::default() };
    let search = search.with_files(files).map_err(value_error)?;
    run_cancellable(py, &cancel, || work(search.column(chunks)))?.map_err(value_error)
}

/// Collects all the matches of a column, with the offsets that Python would use in each row.
pub fn find_in_rows(
    column: ColumnSearch,
    str_rows: StrRows,
) -> Result<Result<Columns, OutOfMemory>, ColumnError> {
    let (mut columns, mut added) = (Columns::with_rows(), Ok(()));
    let (mut row, mut offsets) = (0, OffsetConverter::default());
    column.find(|it| {
        if it.row != row {
            (row, offsets) = (it.row, OffsetConverter::default());
        }
        let found = offsets.convert(TextView::new(it.text, str_rows.holds(row)), it.found.into());
        added = columns.push_in_row(row, found);
        if added.is_ok() { Continue(()) } else { Break(()) }
    })?;
    Ok(added.map(|()| columns))
}
