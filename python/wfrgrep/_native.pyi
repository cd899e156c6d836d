from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, Protocol, Self, TypeAlias, final

from typing_extensions import Buffer

from ._columns import Columns
from ._objects import SupportsBytes
from ._searcher import FileMatch, JobPart

class _Array(Protocol):
    """Before Python 3.12, NumPy's types do not say that an array is a buffer."""

    @property
    def __array_interface__(self) -> object: ...

Text: TypeAlias = str | Buffer | _Array | SupportsBytes
VERSION: str

@final
class Match:
    """One occurrence of a pattern. `text[match.start:match.end]` is what matched."""

    def __new__(cls, start: int, end: int, pattern: int, strand: Literal["+", "-"], edits: int) -> Self: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def pattern(self) -> int: ...
    @property
    def strand(self) -> Literal["+", "-"]: ...
    @property
    def edits(self) -> int: ...
    def span(self) -> tuple[int, int]: ...

@final
class Batch:
    def path(self) -> str: ...
    def member(self) -> str: ...
    def ids(self) -> list[str]: ...

def columns_of(batches: Iterable[Batch]) -> Columns: ...

@final
class TextMatches:
    def __iter__(self) -> Self: ...
    def __next__(self) -> Match: ...
    def close(self) -> None: ...

@final
class FileMatches:
    def __iter__(self) -> Self: ...
    def __next__(self) -> FileMatch: ...
    def close(self) -> None: ...
    def _next_batch(self) -> Batch | None: ...

class Compiled:
    def __new__(cls, patterns: Sequence[bytes], keywords: Mapping[str, object]) -> Self: ...
    def count(self, text: Text) -> int:
        """Counts the matches in `text`, overlapping ones too."""

    def find(self, text: Text) -> Match | None:
        """Returns the first match in `text`, or None."""

    def is_match(self, text: Text) -> bool:
        """Returns whether `text` has a match."""

    def find_iter(self, text: Text) -> TextMatches:
        """Yields every match in `text`, ordered by start, then pattern, then strand. Memory use does not grow."""

    def find_all(self, text: Text) -> Columns:
        """Returns the matches of `find_iter` as columns, as in `pandas.DataFrame(searcher.find_all(text))`."""

    @property
    def _patterns_len(self) -> int: ...
    @property
    def _warnings(self) -> list[str]: ...
    def _files(
        self,
        paths: Sequence[str],
        keywords: Mapping[str, object],
        job_part: JobPart | None,
        cls: type[FileMatch],
        on_error: Callable[[OSError], object] | None,
        /,
    ) -> FileMatches: ...
    def _can_split(self, path: str, keywords: Mapping[str, object]) -> bool: ...
