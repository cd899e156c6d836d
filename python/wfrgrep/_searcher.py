"""A searcher, for texts in memory and for files."""

import io
import os
import threading
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple, Self, TypeAlias, TypeVar, Unpack, final

from ._columns import Columns, columns_of
from ._native import Compiled, FileMatches
from ._options import COMPILED_IN, MATCHING, READING, FileOptions, Options

if TYPE_CHECKING:
    from ._native import Text as Text
else:
    Text = "str | Buffer"

Pattern: TypeAlias = str | bytes | bytearray
Patterns: TypeAlias = Pattern | Iterable[Pattern | Iterable[Pattern]]
Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
OnError: TypeAlias = Callable[[OSError], object] | None
# Keywords with their values, in a form that can be hashed.
Items: TypeAlias = tuple[tuple[str, object], ...]
# A searcher's patterns and options.
Recipe: TypeAlias = tuple[tuple[str | bytes, ...], Items]
Key = TypeVar("Key", bound=Hashable)
Made = TypeVar("Made")


class FileMatch(NamedTuple):
    """A match in a file. Its offsets count bytes, or in a search of sequences the residues of its record."""

    path: str
    member: str
    """Where it is in an archive, as the command writes it after the path: `{logs.zip}{app.log}`. Otherwise empty."""
    id: str
    """The first word of its record's header. Empty outside sequences."""
    start: int
    end: int
    pattern: int
    strand: Literal["+", "-"]
    edits: int


@final
class Searcher(Compiled):
    """Patterns made ready to search for. Threads can share one, and it pickles as its patterns and options.

    `patterns` is one `str` or `bytes`, or any number of them. With `amplicons` they are pairs of primers, or are taken
    two at a time. The keywords are the command's long flags; `help(wfrgrep.Options)` lists them.
    """

    _patterns: tuple[str | bytes, ...]
    _options: dict[str, object]
    # For the file options that need another compilation.
    _variants: Callable[[Items], Compiled]

    def __new__(cls, patterns: Patterns, **options: Unpack[Options]) -> Self:
        checked = MATCHING.checked(options)
        if "max_gaps" in checked and "edits" not in options:
            raise ValueError("max_gaps needs edits: it limits how many of those are gaps")
        self = cls._compile(_flattened(patterns, takes_pairs="amplicons" in checked), checked)
        for text in self._warnings:
            warnings.warn(text, stacklevel=2)
        return self

    def __init_subclass__(cls) -> None:
        raise TypeError("Searcher cannot be subclassed, since it pickles as its patterns and options alone")

    @classmethod
    def _compile(cls, patterns: tuple[str | bytes, ...], options: dict[str, object]) -> Self:
        def arguments(more: Items) -> tuple[list[bytes], dict[str, object]]:
            encoded = [pattern.encode() if isinstance(pattern, str) else pattern for pattern in patterns]
            return encoded, {**MATCHING.defaults, **dict.fromkeys(COMPILED_IN), **options, **dict(more)}

        self = super().__new__(cls, *arguments(()))
        self._patterns, self._options = patterns, options
        self._variants = _made_once(lambda more: Compiled(*arguments(more)), kept=2)
        return self

    @property
    def patterns(self) -> tuple[str | bytes, ...]:
        """As they were given. With `amplicons`, pair `n` is items `2 * n` and `2 * n + 1`."""
        return self._patterns

    def __repr__(self) -> str:
        shown = [repr(pattern[:40]) + "..." * (len(pattern) > 40) for pattern in self._patterns[:3]]
        more = [f"and {len(self._patterns) - 3} more"] * (len(self._patterns) > 3)
        options = "".join(f", {name}={value!r}" for name, value in self._options.items())
        return f"Searcher([{', '.join(shown + more)}]{options})"

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, ((self._patterns, tuple(self._options.items())),)

    def find_all(self, text: Text) -> Columns:
        """The matches of `find_iter` as columns: `pandas.DataFrame(searcher.find_all(text))`."""
        return columns_of(iter(self.find_iter(text)._next_batch, None))

    def search_files(
        self, paths: Path | Iterable[Path], *, on_error: OnError = None, **options: Unpack[FileOptions]
    ) -> FileMatches:
        """Every match in the files, in order, searched on all cores. Compressed files and archives are opened.

        A file that cannot be read raises `OSError`, after the matches before the fault. If `on_error` is given, it is
        called with that instead, and the search goes on. `FileOptions` lists the other keywords.
        """
        return self._search_files(paths_of(paths), READING.checked(options), on_error)

    def _for_files(self, options: Mapping[str, object]) -> tuple[Compiled, dict[str, object]]:
        """What searches files with these checked options, and the options as it takes them."""
        more = tuple((name, options[name]) for name in COMPILED_IN if name in options)
        return self._variants(more) if more else self, {**READING.defaults, **options}

    def _search_files(
        self,
        paths: Sequence[str],
        options: Mapping[str, object],
        on_error: OnError = None,
        starts: tuple[int, int] | None = None,
    ) -> FileMatches:
        compiled, reading = self._for_files(options)
        for text in compiled._warnings:
            if text not in self._warnings:
                warnings.warn(text, stacklevel=3)
        return compiled._files(paths, reading, starts, FileMatch, on_error)


def _made_once(make: Callable[[Key], Made], kept: int) -> Callable[[Key], Made]:
    """Unlike a bare `lru_cache`, it does not call `make` again for a key that another thread is still at."""
    cached, lock = lru_cache(kept)(make), threading.Lock()

    def get(key: Key) -> Made:
        with lock:
            return cached(key)

    return get


_recent: Callable[[Recipe], Searcher] = _made_once(lambda recipe: Searcher._compile(recipe[0], dict(recipe[1])), kept=4)


def _unpickled(recipe: Recipe) -> Searcher:
    """A worker gets the same searcher with each of its tasks, in several threads at once, and compiles it once."""
    return _recent(recipe)


def _flattened(patterns: Patterns, takes_pairs: bool) -> tuple[str | bytes, ...]:
    # Going through these would give their keys, their headings, and lines with their ends.
    if isinstance(patterns, Mapping) or hasattr(patterns, "columns"):
        raise TypeError("give the patterns themselves, such as mapping.values() or table['sequence']")
    if isinstance(patterns, io.IOBase):
        raise TypeError("give the patterns themselves, such as file.read().splitlines()")
    flat: list[str | bytes] = []
    for given in [patterns] if isinstance(patterns, Pattern) else patterns:
        own: list[object] = [given]
        if takes_pairs and isinstance(given, Iterable) and not isinstance(given, Pattern):
            own = list(given)
            if len(own) != 2 or len(flat) % 2:
                raise ValueError(f"pair {len(flat) // 2} is not a forward and a reverse primer")
        for pattern in own:
            if not isinstance(pattern, Pattern):
                raise TypeError(f"pattern {len(flat)} is {type(pattern).__name__}, not str or bytes")
            if not pattern:
                raise ValueError(f"pattern {len(flat)} is empty")
            flat.append(bytes(pattern) if isinstance(pattern, bytearray) else pattern)
    return tuple(flat)


def paths_of(paths: Path | Iterable[Path]) -> list[str]:
    return [os.fsdecode(path) for path in ([paths] if isinstance(paths, str | bytes | os.PathLike) else paths)]
