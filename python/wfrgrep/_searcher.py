"""The `Searcher` class, which searches texts and columns in memory, and files."""

import os
import pathlib
import threading
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias, TypeVar, Unpack, final, overload

from ._columns import RowColumns
from ._frames import column_of
from ._native import Compiled, FileMatches, Selections
from ._objects import Path, Patterns, is_file, patterns_of
from ._open_files import BinaryFile, OpenFile, check_binary, inputs_of, name_of, sources_of
from ._options import FILE_KEYWORDS, MATCH_KEYWORDS, RECOMPILING_KEYWORDS, FileOptions, Options, checked_number
from ._selection import Condition, Selected, Unit

if TYPE_CHECKING:
    from ._native import Text as Text
else:
    Text = "str | Buffer"


class PatternFile(NamedTuple):
    """A list of patterns as its file stores it, so that a process which unpickles its searcher needs no such file."""

    name: str
    content: bytes
    pattern_column: str | None
    name_column: str | None


Files: TypeAlias = Path | BinaryFile | Iterable[Path | BinaryFile]
OnError: TypeAlias = Callable[[OSError], object] | Literal["raise", "warn"] | None
# Keywords and their values as a tuple, so that they can be the key of a cache.
Items: TypeAlias = tuple[tuple[str, object], ...]
PatternSource: TypeAlias = tuple[str | bytes, ...] | PatternFile
# A searcher's patterns and options, which is all that is pickled.
Definition: TypeAlias = tuple[PatternSource, Items]
Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class FileMatch(NamedTuple):
    """A match in a file. Offsets count bytes, except in a search of sequences, where they count a record's residues."""

    path: str
    member: str
    """The archive member that holds the match, such as `{logs.zip}{app.log}`. It is empty outside archives.

    Control characters are escaped as the command escapes them, and bytes that are not UTF-8 become `\\xNN`.
    """
    id: str
    """The first word of the record's header. It is empty except in a search of sequences."""
    start: int
    end: int
    pattern: int
    strand: Literal["+", "-"]
    edits: int


class LineMatch(NamedTuple):
    """A match in a file that is searched with `line_number=True`. It has the fields of `FileMatch`, and two more."""

    path: str
    member: str
    id: str
    start: int
    end: int
    pattern: int
    strand: Literal["+", "-"]
    edits: int
    line_number: int
    """The number of the line that the match starts on, from 1."""
    line: str
    """That line, without its newline. Bytes that are not UTF-8 become `\\xNN`."""


class Handlers(NamedTuple):
    """The functions that take a search's errors and warnings. By default they are raised, and issued as warnings."""

    on_error: Callable[[OSError], object] | None = None
    on_warning: Callable[[str], object] | None = None

    @classmethod
    def of(cls, on_error: OnError, warn: Callable[[str], object] | None = None) -> Self:
        if on_error is None or callable(on_error):
            return cls(on_error, warn)
        if on_error not in ("raise", "warn"):
            raise ValueError(f"on_error is 'raise', 'warn' or a function, not {on_error!r}")
        return cls(None if on_error == "raise" else lambda error: (warn or _warn)(str(error)), warn)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=3)


class JobPart(NamedTuple):
    """Marks a search of files as one part of a distributed job. It is then no error if the globs select nothing."""

    base: str
    """The directory that was put before the caller's relative path. Globs are matched without it."""
    starts: tuple[int, int] | None
    """If set, only the matches that start from the first offset up to the second are wanted."""


@final
class Searcher(Compiled):
    """A compiled set of patterns. Threads can share a searcher, and it is pickled as its patterns and options.

    `patterns` is one `str`, `bytes` or Biopython `Seq`, or an iterable of them. With `amplicons` the items are pairs of
    primers, or are taken two at a time. `help(wfrgrep.Options)` lists the keywords.
    """

    _source: PatternSource
    _options: dict[str, object]
    # A list can have millions of patterns, so these are made only when they are first wanted.
    _patterns: tuple[str | bytes, ...] | None = None
    _names: tuple[str, ...] | None = None
    # Compiles the patterns again for the file options that change what a match is, and caches the result.
    _variants: Callable[[Items], Compiled]

    def __new__(cls, patterns: Patterns, **options: Unpack[Options]) -> Self:
        checked = MATCH_KEYWORDS.checked(options)
        return cls._compile(patterns_of(patterns, takes_pairs="amplicons" in checked), checked)._with_warnings()

    @classmethod
    def from_file(
        cls,
        file: Path | BinaryFile,
        *,
        pattern_column: str | int | None = None,
        name_column: str | int | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Reads the patterns as the command's `-f` does: from lines, a sheet, FASTA or FASTQ, compressed or not.

        The columns of a sheet are headings, or numbers from 1. A match's `pattern` is an index into `names`.
        """
        checked = MATCH_KEYWORDS.checked(options)
        given: Any = file
        if is_file(given):
            check_binary(given)
            name, content = name_of(given), bytes(given.read())
        else:
            name = os.fsdecode(given)
            content = pathlib.Path(name).read_bytes()
        columns = (None if column is None else str(column) for column in (pattern_column, name_column))
        return cls._compile(PatternFile(name, content, *columns), checked)._with_warnings()

    def _with_warnings(self) -> Self:
        for text in self._warnings:
            warnings.warn(text, stacklevel=3)
        return self

    def __init_subclass__(cls) -> None:
        raise TypeError("Searcher cannot be subclassed, because only its patterns and options are pickled")

    @classmethod
    def _compile(cls, source: PatternSource, options: dict[str, object]) -> Self:
        self = super().__new__(cls, *_native_arguments(source, options))
        self._source, self._options = source, options
        self._variants = _locked_cache(lambda more: Compiled(*_native_arguments(source, options | dict(more))), size=2)
        return self

    @property
    def patterns(self) -> tuple[str | bytes, ...]:
        """The patterns in the order given. With `amplicons`, typed pair `n` is items `2 * n` and `2 * n + 1`.

        Those of a file are `str` if they are UTF-8, and lack the marks that reading drops. With `amplicons` they are
        all its primers and probes, and with `hex` they are the `names`.
        """
        if not isinstance(self._source, PatternFile):
            return self._source
        if self._patterns is None:
            self._patterns = self.names if "hex" in self._options else tuple(map(_str_if_utf8, self._read_patterns()))
        return self._patterns

    @property
    def names(self) -> tuple[str, ...]:
        """The name that the command prints for each `pattern` index: an ID, a name in a sheet, or else the pattern."""
        if self._names is None:
            self._names = tuple(self._read_names())
        return self._names

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._options.items())
        if isinstance(self._source, PatternFile):
            return f"Searcher.from_file({self._source.name!r}{options})"
        shown = [repr(pattern[:40]) + "..." * (len(pattern) > 40) for pattern in self._source[:3]]
        more = [f"and {len(self._source) - 3} more"] * (len(self._source) > 3)
        return f"Searcher([{', '.join(shown + more)}]{options})"

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, ((self._source, tuple(self._options.items())),)

    @overload
    def contains(self, column: list[Any] | tuple[Any, ...], *, threads: int = 0) -> list[bool]: ...
    @overload
    def contains(self, column: object, *, threads: int = 0) -> Any: ...  # noqa: ANN401
    def contains(self, column: object, *, threads: int = 0) -> Any:
        """Returns for each row whether it has a match, as the same kind of column. A null has none.

        `column` is a list, a pandas or Polars `Series`, or a NumPy or Arrow array, of strings or bytes. It is searched
        on all cores, unless `threads` is given.
        """
        rows, of_same_kind = column_of(column)
        return of_same_kind(self._contains(rows, checked_number(threads)))

    @overload
    def count_each(self, column: list[Any] | tuple[Any, ...], *, threads: int = 0) -> list[int]: ...
    @overload
    def count_each(self, column: object, *, threads: int = 0) -> Any: ...  # noqa: ANN401
    def count_each(self, column: object, *, threads: int = 0) -> Any:
        """Like `contains`, but returns the number of matches in each row, overlapping ones too."""
        rows, of_same_kind = column_of(column)
        return of_same_kind(self._count_each(rows, checked_number(threads)))

    def find_in_rows(self, column: object, *, threads: int = 0) -> RowColumns:
        """Returns the columns of `find_all` for all the rows of `column`, with each row's position in `row`."""
        return self._find_in_rows(column_of(column).rows, checked_number(threads))

    @overload
    def search_files(
        self, paths: Files, *, line_number: Literal[True], on_error: OnError = None, **options: Unpack[FileOptions]
    ) -> "FileMatches[LineMatch]": ...
    @overload
    def search_files(
        self,
        paths: Files,
        *,
        line_number: Literal[False] = ...,
        on_error: OnError = None,
        **options: Unpack[FileOptions],
    ) -> "FileMatches[FileMatch]": ...
    @overload
    def search_files(
        self, paths: Files, *, line_number: bool, on_error: OnError = None, **options: Unpack[FileOptions]
    ) -> "FileMatches[FileMatch | LineMatch]": ...
    def search_files(
        self, paths: Files, *, line_number: bool = False, on_error: OnError = None, **options: Unpack[FileOptions]
    ) -> "FileMatches[FileMatch | LineMatch]":
        """Yields every match in the files, in order, using all cores. Compressed files and archives are opened.

        Each file is a path, or is open in binary mode. A match is a `FileMatch`, or with `line_number` a `LineMatch`.

        A file that can't be read raises `OSError`, after the matches that precede the error. If `on_error` is "warn",
        that is a warning, and if it is a function, it is called with the error. The search then continues.
        `FileOptions` lists the other keywords.
        """
        checked, handlers = FILE_KEYWORDS.checked({"line_number": line_number, **options}), Handlers.of(on_error)
        return self._search_files(sources_of(paths), checked, handlers)

    def select(
        self,
        paths: Files,
        *,
        unit: Unit | None = None,
        and_: Patterns = (),
        not_: Patterns = (),
        header: bool = False,
        invert_match: bool = False,
        on_error: OnError = None,
        **options: Unpack[FileOptions],
    ) -> Selections:
        """Yields each line, record or file that holds one of the patterns, all of `and_` and none of `not_`.

        The `unit` is the record in a search of sequences, and otherwise the line. With `header`, each record's header
        is searched in place of its residues. The other keywords are those of `search_files`. Each result is a
        `Selected`. The patterns are compiled at each call, so give all the files at once.
        """
        checked, sources = FILE_KEYWORDS.checked(options), sources_of(paths)
        _check_preprocessor(sources, checked)
        patterns, keywords = _native_arguments(self._source, self._options | checked)
        required, excluded = (_encoded(patterns_of(given, takes_pairs=False)) for given in (and_, not_))
        condition = Condition(unit, required, excluded, header, invert_match)
        all_keywords = keywords, FILE_KEYWORDS.defaults | checked
        return Selections(patterns, all_keywords, condition, inputs_of(sources), Selected, Handlers.of(on_error))

    def _for_files(self, options: Mapping[str, object]) -> tuple[Compiled, dict[str, object]]:
        """Returns the compiled patterns for these validated file options, and the options with defaults filled in."""
        more = tuple((name, options[name]) for name in RECOMPILING_KEYWORDS if name in options)
        compiled = self._variants(more) if more else self
        # `format` asks for sequences, and a list of those is read by other rules.
        is_read_again = "format" in options and isinstance(self._source, PatternFile)
        if is_read_again and not compiled._has_names_of(self):
            raise ValueError(
                "as sequences, the list has other patterns than this searcher; give from_file a keyword for "
                "sequences, such as both_strands=True or forward=True"
            )
        return compiled, {**FILE_KEYWORDS.defaults, **options}

    def _search_files(
        self,
        sources: Sequence[str | OpenFile],
        options: Mapping[str, object],
        handlers: Handlers,
        job_part: JobPart | None = None,
    ) -> "FileMatches[Any]":
        _check_preprocessor(sources, options)
        compiled, keywords = self._for_files(options)
        for text in compiled._warnings:
            if text not in self._warnings:
                warnings.warn(text, stacklevel=3)
        return compiled._files(inputs_of(sources), keywords, job_part, match_class(options), handlers)


def _native_arguments(
    source: PatternSource, options: Mapping[str, object]
) -> tuple[list[bytes] | PatternFile, dict[str, object]]:
    """Returns the patterns and the keywords as the native module takes them."""
    keywords = {**MATCH_KEYWORDS.defaults, **RECOMPILING_KEYWORDS, **options}
    return source if isinstance(source, PatternFile) else _encoded(source), keywords


def _encoded(patterns: Iterable[str | bytes]) -> list[bytes]:
    return [pattern.encode() if isinstance(pattern, str) else pattern for pattern in patterns]


def _check_preprocessor(sources: Sequence[str | OpenFile], options: Mapping[str, object]) -> None:
    if "pre" in options and any(isinstance(source, OpenFile) for source in sources):
        raise ValueError("pre runs a program on a path, so it can't be used with an open file")


def match_class(options: Mapping[str, object]) -> type[FileMatch | LineMatch]:
    """Returns the class of the matches of a search with these validated file options."""
    return LineMatch if "line_number" in options else FileMatch


def _str_if_utf8(pattern: bytes) -> str | bytes:
    try:
        return pattern.decode()
    except UnicodeDecodeError:
        return pattern


def _locked_cache(make: Callable[[Key], Value], size: int) -> Callable[[Key], Value]:
    """Like `lru_cache`, but a thread waits for a value that another thread is computing instead of computing it too."""
    cached = lru_cache(size)(make)
    # Each process has its own lock. A forked child may inherit a held lock, but not the thread that would release it.
    locks: dict[int, threading.Lock] = {}

    def get(key: Key) -> Value:
        with locks.setdefault(os.getpid(), threading.Lock()):
            return cached(key)

    return get


_recently_unpickled: Callable[[Definition], Searcher] = _locked_cache(
    lambda definition: Searcher._compile(definition[0], dict(definition[1])), size=4
)


def _unpickled(definition: Definition) -> Searcher:
    """Uses a cache, because a worker receives the same searcher with each task and should compile it only once."""
    return _recently_unpickled(definition)
