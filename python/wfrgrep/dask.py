"""Spreads a search of files over a Dask cluster. It needs the `dask` extra: `pip install 'wfrgrep[dask]'`."""

import operator
import pickle
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, Unpack

try:
    import dask.dataframe
    import pandas
    from dask.delayed import delayed
    from dask.utils import parse_bytes
except ImportError as error:
    raise ImportError("wfrgrep.dask needs the dask extra: pip install 'wfrgrep[dask]'") from error

from ._locations import Location, expand
from ._objects import Path, paths_of
from ._open_files import inputs_of
from ._options import FILE_KEYWORDS, FileOptions
from ._searcher import Handlers, OnError, Searcher, match_class
from ._task import FilePart, Task

__all__ = ["search"]

# Opening a file costs about as much as searching this many bytes, which limits how many tiny files share a task.
_BYTES_FOR_OPENING = 2**16
_BYTES_FOR_OPENING_REMOTELY = 2**22
_TEXT_COLUMNS = ("path", "member", "id", "strand", "line")


def search(
    searcher: Searcher,
    paths: Path | Iterable[Path],
    *,
    blocksize: int | str = 2**30,
    storage_options: Mapping[str, Any] | None = None,
    on_error: OnError = None,
    line_number: bool = False,
    **options: Unpack[FileOptions],
) -> dask.dataframe.DataFrame:
    """Returns the rows of `searcher.search_files(paths, **options)`, in order, as a lazy Dask DataFrame.

    A path may be a glob, or a URL that fsspec opens with `storage_options`, such as `s3://bucket/logs/*.gz`. Every
    worker must reach the files under the same paths as this process. With `on_error="warn"`, a file that can't be read
    is a warning, and does not fail the job.

    Small files share a partition, a plain file of over `blocksize` bytes is split by range, and any other file or local
    directory is one partition. No file is split in a search of sequences, or with `no_overlap`, `max_count`,
    `line_number` or `pre`. Each task uses one thread, unless `threads` is given. Unlike in `search_files`, it is no
    error if `include` and `exclude` leave nothing to search.
    """
    if not isinstance(searcher, Searcher):
        raise TypeError(f"expected a wfrgrep.Searcher, not {type(searcher).__name__}")
    blocksize = parse_bytes(blocksize) if isinstance(blocksize, str) else operator.index(blocksize)
    if blocksize < 1:
        raise ValueError("blocksize must be at least 1")
    checked = FILE_KEYWORDS.checked({"threads": 1, "line_number": line_number, **options})
    # Sent as bytes, the searcher goes to each worker only once, and the scheduler does not compile it.
    pickled_searcher = delayed(pickle.dumps(searcher), traverse=False)
    locations = expand(paths_of(paths), checked, storage_options or {}, Handlers.of(on_error).on_error)
    partitions = list(_partitions(searcher, locations, checked, blocksize)) or [[]]
    tasks = [delayed(partial(_run, Task(parts, checked, on_error)))(pickled_searcher) for parts in partitions]
    empty = _table(Task([], checked, None), searcher)
    table: dask.dataframe.DataFrame = dask.dataframe.from_delayed(tasks, meta=empty, verify_meta=False)
    return table


def _partitions(
    searcher: Searcher, locations: Iterable[Location], options: Mapping[str, object], blocksize: int
) -> Iterator[list[FilePart]]:
    """Groups small files and splits large ones, so that each partition has about `blocksize` bytes."""
    compiled, keywords = searcher._for_files(options)

    def can_split(location: Location) -> bool:
        # To number its lines, each part would have to read all that comes before it.
        if "line_number" in options:
            return False
        # If the file can't be opened, its task reports that.
        with location.opened(on_error=lambda _: None) as source:
            if source is None or not (isinstance(source, str) or source.size):
                return False
            return compiled._can_split(inputs_of([source])[0], keywords)

    small: list[FilePart] = []
    room = 0
    for location in locations:
        size = blocksize + 1 if location.size is None else location.size
        if small and size > room:
            yield small
            small = []
        if size <= blocksize:
            for_opening = _BYTES_FOR_OPENING_REMOTELY if location.file_system else _BYTES_FOR_OPENING
            room = (room if small else blocksize) - size - min(for_opening, blocksize // 100)
            small.append(FilePart(location))
        elif location.size is not None and can_split(location):
            firsts = range(0, size, blocksize)
            # The last part has no upper limit, in case the file grows before it is searched.
            yield from ([FilePart(location, starts)] for starts in zip(firsts, [*firsts[1:], 2**63], strict=True))
        else:
            yield [FilePart(location)]
    if small:
        yield small


def _run(task: Task, pickled_searcher: bytes) -> pandas.DataFrame:
    return _table(task, pickle.loads(pickled_searcher))


def _table(task: Task, searcher: Searcher) -> pandas.DataFrame:
    columns, fields = task.run(searcher), match_class(task.options)._fields
    table = pandas.DataFrame({name: columns[name] for name in fields})
    return table.astype({name: "string[pyarrow]" if name in _TEXT_COLUMNS else "int64" for name in fields})
