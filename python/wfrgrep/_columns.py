"""The types of the columns that the native module collects matches into."""

from typing import Literal, TypedDict

from ._native import Integers


class Columns(TypedDict):
    """One column for each field of `Match`. pandas, Polars and Arrow make a table of this dictionary."""

    start: Integers
    end: Integers
    pattern: Integers
    strand: list[Literal["+", "-"]]
    edits: Integers


class _Rows(TypedDict):
    row: Integers


class RowColumns(_Rows, Columns):
    """The same columns, after the position of each match's row in the column that was searched."""
