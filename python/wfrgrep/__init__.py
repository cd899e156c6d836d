"""Finds every occurrence of one pattern or millions, overlapping ones too, in texts and files.

>>> import wfrgrep
>>> wfrgrep.count("aa", "aaaa")
3
>>> wfrgrep.Searcher(["Müller"], edits=1).find("Herr Mller")
Match(start=5, end=10, pattern=0, strand='+', edits=1)

A text is a `str`, whose offsets count characters, or any contiguous buffer, which is not copied and must not be written
to while it is searched. A search releases the GIL and stops on Ctrl-C. Bad patterns and options raise `ValueError`, and
bad files `OSError`.
"""

from collections.abc import Iterator
from typing import Unpack

from ._columns import Columns
from ._native import VERSION, Match
from ._options import FileOptions, Options
from ._searcher import FileMatch, Patterns, Searcher, Text

__version__ = VERSION

__all__ = [
    "Columns",
    "FileMatch",
    "FileOptions",
    "Match",
    "Options",
    "Searcher",
    "count",
    "find",
    "find_all",
    "find_iter",
    "is_match",
]


def count(patterns: Patterns, text: Text, **options: Unpack[Options]) -> int:
    """`Searcher.count` for one text. To search several, make a `Searcher` once."""
    return Searcher(patterns, **options).count(text)


def find(patterns: Patterns, text: Text, **options: Unpack[Options]) -> Match | None:
    """`Searcher.find` for one text."""
    return Searcher(patterns, **options).find(text)


def is_match(patterns: Patterns, text: Text, **options: Unpack[Options]) -> bool:
    """`Searcher.is_match` for one text."""
    return Searcher(patterns, **options).is_match(text)


def find_iter(patterns: Patterns, text: Text, **options: Unpack[Options]) -> Iterator[Match]:
    """`Searcher.find_iter` for one text."""
    return Searcher(patterns, **options).find_iter(text)


def find_all(patterns: Patterns, text: Text, **options: Unpack[Options]) -> Columns:
    """`Searcher.find_all` for one text."""
    return Searcher(patterns, **options).find_all(text)
