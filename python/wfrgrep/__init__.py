"""Finds every occurrence of one pattern or millions, overlapping ones too, in texts, columns and files.

>>> import wfrgrep
>>> wfrgrep.count("aa", "aaaa")
3
>>> wfrgrep.Searcher(["Müller"], edits=1).find("Herr Mller")
Match(start=5, end=10, pattern=0, strand='+', edits=1)
>>> wfrgrep.Searcher(["spam"], word_regexp=True).contains(["no spam", None, "spammer"])
[True, False, False]

A text is a `str`, whose offsets count characters, a Biopython `Seq`, or a contiguous buffer. A buffer is not copied,
and must not be written to while it is searched. A search releases the GIL and stops on Ctrl-C. Invalid patterns and
options raise `ValueError`, and unreadable files raise `OSError`.
"""

from collections.abc import Iterator
from typing import Unpack

from ._cache import searcher_for
from ._columns import Columns, RowColumns
from ._native import VERSION, Match
from ._objects import Patterns
from ._options import FileOptions, Options
from ._searcher import FileMatch, LineMatch, Searcher, Text
from ._selection import Selected

__version__ = VERSION

__all__ = [
    "Columns",
    "FileMatch",
    "FileOptions",
    "LineMatch",
    "Match",
    "Options",
    "RowColumns",
    "Searcher",
    "Selected",
    "count",
    "find",
    "find_all",
    "find_iter",
    "is_match",
]


def count(patterns: Patterns, text: Text, **options: Unpack[Options]) -> int:
    """Counts the matches in `text`, overlapping ones too."""
    return searcher_for(patterns, options).count(text)


def find(patterns: Patterns, text: Text, **options: Unpack[Options]) -> Match | None:
    """Returns the first match in `text`, or None."""
    return searcher_for(patterns, options).find(text)


def is_match(patterns: Patterns, text: Text, **options: Unpack[Options]) -> bool:
    """Returns whether `text` has a match."""
    return searcher_for(patterns, options).is_match(text)


def find_iter(patterns: Patterns, text: Text, **options: Unpack[Options]) -> Iterator[Match]:
    """Yields every match in `text`, ordered by start, then pattern, then strand."""
    return searcher_for(patterns, options).find_iter(text)


def find_all(patterns: Patterns, text: Text, **options: Unpack[Options]) -> Columns:
    """Returns every match in `text` as columns, which pandas, Polars and Arrow accept."""
    return searcher_for(patterns, options).find_all(text)
