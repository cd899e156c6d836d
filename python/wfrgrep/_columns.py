"""The types of the columns that the native module collects matches into."""

import importlib
from array import array
from typing import TYPE_CHECKING, Literal, TypedDict

if TYPE_CHECKING:
    _Integers = array[int]
else:
    _Integers = array


class Integers(_Integers):
    """An `array` of 64-bit integers that NumPy, pandas and Arrow convert as one buffer instead of item by item."""

    __slots__ = ()

    def __array__(self, dtype: object = None, copy: bool | None = None) -> object:
        numpy = importlib.import_module("numpy")
        return numpy.array(memoryview(self), dtype=dtype, copy=True) if copy else numpy.asarray(memoryview(self), dtype)

    def __arrow_array__(self, type: object = None) -> object:
        pyarrow = importlib.import_module("pyarrow")
        return pyarrow.Array.from_buffers(pyarrow.int64(), len(self), [None, pyarrow.py_buffer(self)]).cast(
            type or "int64"
        )


class Columns(TypedDict):
    """One column for each field of `Match`. `pandas.DataFrame` and `pyarrow.table` accept this dictionary."""

    start: Integers
    end: Integers
    pattern: Integers
    strand: list[Literal["+", "-"]]
    edits: Integers
