"""The `Searcher` class, which searches texts in memory and files."""

import os
import threading
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple, Self, TypeAlias, TypeVar, Unpack, final

from ._native import Compiled, FileMatches
from ._objects import Path, Patterns, paths_of, patterns_of
from ._options import FILE_KEYWORDS, MATCH_KEYWORDS, RECOMPILING_KEYWORDS, FileOptions, Options

if TYPE_CHECKING:
    from ._native import Text as Text
else:
    Text = "str | Buffer"

OnError: TypeAlias = Callable[[OSError], object] | None
# Keywords and their values as a tuple, so that they can be the key of a cache.
Items: TypeAlias = tuple[tuple[str, object], ...]
# A searcher's patterns and options, which is all that is pickled.
Definition: TypeAlias = tuple[tuple[str | bytes, ...], Items]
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
    primers, or are taken two at a time. The keywords are the command's long flags; `help(wfrgrep.Options)` lists them.
    """

    _patterns: tuple[str | bytes, ...]
    _options: dict[str, object]
    # Compiles the patterns again for the file options that change what a match is, and caches the result.
    _variants: Callable[[Items], Compiled]

    def __new__(cls, patterns: Patterns, **options: Unpack[Options]) -> Self:
        checked = MATCH_KEYWORDS.checked(options)
        self = cls._compile(patterns_of(patterns, takes_pairs="amplicons" in checked), checked)
        for text in self._warnings:
            warnings.warn(text, stacklevel=2)
        return self

    def __init_subclass__(cls) -> None:
        raise TypeError("Searcher cannot be subclassed, because only its patterns and options are pickled")

    @classmethod
    def _compile(cls, patterns: tuple[str | bytes, ...], options: dict[str, object]) -> Self:
        def arguments(more: Items) -> tuple[list[bytes], dict[str, object]]:
            encoded = [pattern.encode() if isinstance(pattern, str) else pattern for pattern in patterns]
            return encoded, {**MATCH_KEYWORDS.defaults, **dict.fromkeys(RECOMPILING_KEYWORDS), **options, **dict(more)}

        self = super().__new__(cls, *arguments(()))
        self._patterns, self._options = patterns, options
        self._variants = _locked_cache(lambda more: Compiled(*arguments(more)), size=2)
        return self

    @property
    def patterns(self) -> tuple[str | bytes, ...]:
        """The patterns in the order given. With `amplicons`, pair `n` is items `2 * n` and `2 * n + 1`."""
        return self._patterns

    def __repr__(self) -> str:
        shown = [repr(pattern[:40]) + "..." * (len(pattern) > 40) for pattern in self._patterns[:3]]
        more = [f"and {len(self._patterns) - 3} more"] * (len(self._patterns) > 3)
        options = "".join(f", {name}={value!r}" for name, value in self._options.items())
        return f"Searcher([{', '.join(shown + more)}]{options})"

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, ((self._patterns, tuple(self._options.items())),)

    def search_files(
        self, paths: Path | Iterable[Path], *, on_error: OnError = None, **options: Unpack[FileOptions]
    ) -> FileMatches:
        """Yields every match in the files, in order, using all cores. Compressed files and archives are opened.

        A file that can't be read raises `OSError`, after the matches that precede the error. If `on_error` is given, it
        is called with the error instead, and the search continues. `FileOptions` lists the other keywords.
        """
        return self._search_files(paths_of(paths), FILE_KEYWORDS.checked(options), on_error)

    def _for_files(self, options: Mapping[str, object]) -> tuple[Compiled, dict[str, object]]:
        """Returns the compiled patterns for these validated file options, and the options with defaults filled in."""
        more = tuple((name, options[name]) for name in RECOMPILING_KEYWORDS if name in options)
        return self._variants(more) if more else self, {**FILE_KEYWORDS.defaults, **options}

    def _search_files(
        self,
        paths: Sequence[str],
        options: Mapping[str, object],
        on_error: OnError = None,
        job_part: JobPart | None = None,
    ) -> FileMatches:
        compiled, keywords = self._for_files(options)
        for text in compiled._warnings:
            if text not in self._warnings:
                warnings.warn(text, stacklevel=3)
        return compiled._files(paths, keywords, job_part, FileMatch, on_error)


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
