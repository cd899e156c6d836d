"""Converts the columns of pandas, Polars, Arrow and NumPy for the native module, and gives results the same kind.

None of those libraries is imported. If the caller has not imported one, a column can't be one of its objects.
"""

import sys
from collections.abc import Callable, Iterator, Sequence, ValuesView
from typing import Any, NamedTuple

from ._native import Booleans, Integers
from ._objects import as_string, is_file, text_of


class Column(NamedTuple):
    """A column that is ready to be searched."""

    rows: object
    """A tuple of texts, or an object with Arrow's PyCapsule interface."""
    of_same_kind: Callable[[Booleans | Integers], Any]
    """Converts a value for each row to the kind of column that the caller gave."""


def column_of(column: Any) -> Column:  # noqa: ANN401
    """Recognises a column, or raises a `TypeError` that says what it is."""
    if type(column) is list or type(column) is tuple:
        return _of_items(column)
    pandas, polars, pyarrow, numpy = map(sys.modules.get, ("pandas", "polars", "pyarrow", "numpy"))
    if pandas and isinstance(column, pandas.Series):
        index, name = column.index, column.name
        return Column(
            _pandas_rows(column.array), lambda it: pandas.Series(it.__array__(), index, name=name, copy=False)
        )
    if pandas and isinstance(column, pandas.Index):
        return Column(_pandas_rows(column.array), _as_numpy)
    if pandas and isinstance(column, pandas.api.extensions.ExtensionArray):
        return Column(_pandas_rows(column), _as_numpy)
    if polars and isinstance(column, polars.Series):
        # Polars exports Python objects as their addresses.
        return Column(
            tuple(column) if column.dtype == polars.Object else column, lambda it: polars.Series(it).alias(column.name)
        )
    if pyarrow and isinstance(column, pyarrow.Array):
        return Column(column, pyarrow.array)
    if pyarrow and isinstance(column, pyarrow.ChunkedArray):
        return Column(column, lambda it: pyarrow.chunked_array([pyarrow.array(it)]))
    if numpy and isinstance(column, numpy.ndarray):
        return Column(_numpy_rows(column), _as_numpy)

    kind = type(column)
    if polars and isinstance(column, polars.Expr):
        raise TypeError("expected a column, not Expr; pass this method to the expression's map_batches")
    if hasattr(kind, "map_partitions"):
        raise TypeError(f"expected a column, not a lazy {kind.__name__}; pass this method to a column's map_partitions")
    if hasattr(kind, "columns"):
        raise TypeError(f"expected a column, not {kind.__name__}; pass one of its columns")
    if hasattr(kind, "__arrow_c_array__") or hasattr(kind, "__arrow_c_stream__"):
        return Column(column, lambda it: it)
    if as_string(column) is not None:
        raise TypeError(f"expected a column, not {kind.__name__}; for one text, call is_match, count or find_all")
    if isinstance(column, Sequence | Iterator | ValuesView) and not is_file(column):
        return _of_items(column)
    raise TypeError(f"expected a list, a pandas or Polars Series or an Arrow array, not {kind.__name__}")


def _of_items(items: Sequence[object] | Iterator[object] | ValuesView[object]) -> Column:
    # Unlike a list, a tuple keeps its strings alive whatever other threads do during the search.
    return Column(tuple(items), lambda it: it.tolist())


def _as_numpy(values: Booleans | Integers) -> object:
    return values.__array__()


def _not_text(dtype: object) -> TypeError:
    return TypeError(f"a column must hold strings or bytes, not {dtype}")


def _numpy_rows(array: Any) -> tuple[object, ...]:  # noqa: ANN401
    if array.dtype.kind not in "OSTU":
        raise _not_text(array.dtype)
    if array.ndim != 1:
        raise TypeError(f"a column must have one dimension, not {array.ndim}")
    return tuple(array.tolist())


def _pandas_rows(array: Any) -> object:  # noqa: ANN401
    pandas, pyarrow = sys.modules["pandas"], sys.modules.get("pyarrow")
    if isinstance(array, pandas.arrays.ArrowExtensionArray):
        return array.__arrow_array__()
    if isinstance(array, pandas.Categorical):
        # Arrow would convert mixed categories to one type, which changes what their offsets count.
        if pyarrow and array.categories.inferred_type in ("string", "bytes"):
            return pyarrow.array(array)
        return tuple(array.tolist())
    if array.dtype.kind not in "OSTU":
        raise _not_text(array.dtype)
    return _numpy_rows(sys.modules["numpy"].asarray(array))


def row_of(value: object, index: int) -> bytes:
    """Returns the bytes to search. The native module calls this for a row that is no `str`, `bytes`, None or NaN."""
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return b""
    # NumPy's numbers are buffers, but no texts.
    if as_string(value) is None:
        raise _not_text(f"{type(value).__name__}, as in row {index}")
    return bytes(text_of(value))
