"""Lists the keywords, and converts their values for the native module."""

import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Literal, TypedDict, get_type_hints

from ._objects import as_string


class Options(TypedDict, total=False):
    """The keywords that say what counts as a match. Those from `iupac` on ask for a search of residues."""

    ignore_case: bool
    case_sensitive: bool
    word_regexp: bool
    hex: bool
    encoding: str | Sequence[str]
    mismatches: int | None
    edits: int | None
    max_gaps: int | None
    exact_start: int
    exact_end: int
    kmers: int | None
    no_overlap: bool
    engine: str
    iupac: bool
    no_iupac: bool
    both_strands: bool
    forward: bool
    circular: bool
    pam: str | Sequence[str]
    pam5: str | Sequence[str]
    amplicons: bool
    product_size: int | tuple[int, int] | None


class FileOptions(TypedDict, total=False):
    """The keywords that say which files are searched, and how they are read."""

    format: Literal["fasta", "fastq"] | None
    skip: int | None
    length: int | None
    max_count: int | None
    recursive: bool
    gitignore: bool
    include: str | Sequence[str]
    exclude: str | Sequence[str]
    exclude_dir: str | Sequence[str]
    raw: bool
    decompress: bool
    archives: bool
    max_unpacked: int | None
    pre: str | os.PathLike[str] | None
    pre_glob: str | Sequence[str]
    threads: int


class _AllFileOptions(FileOptions, total=False):
    """Adds the keyword that changes the class of the matches, which type checkers must therefore see on its own."""

    line_number: bool


# These file options change what a match is, so the patterns are compiled again for them. Each has its default here.
RECOMPILING_KEYWORDS = {"format": None, "skip": None, "length": None, "line_number": False}


def _flag(value: object) -> bool:
    if value not in (True, False):
        raise TypeError(f"expected True or False, not {value!r}")
    return bool(value)


def checked_number(value: int) -> int:
    number = operator.index(value)
    if not 0 <= number < 2**63:
        raise ValueError(f"{number} is negative or too large")
    return number


def _text(value: object) -> str:
    if not isinstance(text := as_string(value), str):
        raise TypeError(f"expected a str, not {type(value).__name__}")
    return text


def _texts(value: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(map(_text, value if as_string(value) is None else [value]))


def _sizes(value: int | tuple[int, int]) -> tuple[int, int]:
    least, most = value if isinstance(value, Iterable) else (0, value)
    return checked_number(least), checked_number(most)


# For each type of keyword: its default, and the function that validates and normalises a value.
_DEFAULTS_AND_CONVERTERS: dict[object, tuple[object, Callable[[Any], object]]] = {
    bool: (False, _flag),
    int: (0, checked_number),
    int | None: (None, checked_number),
    str: ("auto", _text),
    Literal["fasta", "fastq"] | None: (None, _text),
    str | os.PathLike[str] | None: (None, os.fsdecode),
    str | Sequence[str]: ((), _texts),
    int | tuple[int, int] | None: (None, _sizes),
}


class Keywords:
    """Validates the keywords that a `TypedDict` lists. `elsewhere` names the function that takes all other keywords."""

    def __init__(self, listing: type, elsewhere: str) -> None:
        self.known = {name: _DEFAULTS_AND_CONVERTERS[hint] for name, hint in get_type_hints(listing).items()}
        self.defaults = {name: default for name, (default, _) in self.known.items()}
        self.elsewhere = elsewhere

    def checked(self, given: Mapping[str, object]) -> dict[str, object]:
        """Validates the given keywords, and returns those whose values differ from their defaults."""
        values = {}
        for name, value in given.items():
            if name not in self.known:
                raise TypeError(f"unexpected keyword {name!r}{self._advice(name)}")
            default, convert = self.known[name]
            try:
                if value is not None and (value := convert(value)) != default:
                    values[name] = value
            except (TypeError, ValueError) as error:
                raise type(error)(f"{name}: {error}") from None
        return values

    def _advice(self, name: str) -> str:
        if name in ("fasta", "fastq"):
            return f"; give format={name!r} to search_files"
        if name in ("and_", "not_", "header", "invert_match"):
            return "; give it to select"
        if name in ("pattern_column", "name_column"):
            return "; give it to Searcher.from_file"
        if name in Options.__annotations__ or name in _AllFileOptions.__annotations__:
            return f"; give it to {self.elsewhere}"
        return "".join(f"; did you mean {near!r}?" for near in get_close_matches(name, self.known, 1, 0.8))


MATCH_KEYWORDS = Keywords(Options, elsewhere="search_files")
FILE_KEYWORDS = Keywords(_AllFileOptions, elsewhere="Searcher")
