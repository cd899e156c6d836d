"""Spreads a search of files over a Dask cluster. It needs the `dask` extra: `pip install 'wfrgrep[dask]'`."""

import operator
import os
import pickle
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Unpack

try:
    import dask.dataframe
    import pandas
    from dask.delayed import delayed
    from dask.utils import parse_bytes
except ImportError as error:
    raise ImportError("wfrgrep.dask needs the dask extra: pip install 'wfrgrep[dask]'") from error

from ._native import columns_of
from ._objects import Path, paths_of
from ._options import FILE_KEYWORDS, FileOptions
from ._searcher import FileMatch, Searcher
from ._task import FilePart, Task

__all__ = ["search"]

# Opening a file costs about as much as searching this many bytes, which limits how many tiny files share a task.
_BYTES_FOR_OPENING = 2**16
_TEXT_COLUMNS = ["path", "member", "id", "strand"]


def search(
    searcher: Searcher, paths: Path | Iterable[Path], *, blocksize: int | str = 2**30, **options: Unpack[FileOptions]
) -> dask.dataframe.DataFrame:
    """Returns the rows of `searcher.search_files(paths, **options)`, in order, as a lazy Dask DataFrame.

    Every worker must reach the files under the same paths as this process. Small files share a partition, a plain file
    of over `blocksize` bytes is split by range, and any other file or directory is one partition. No file is split in a
    search of sequences, or with `no_overlap`, `max_count` or `pre`. Each task uses one thread, unless `threads` is
    given. Unlike in `search_files`, it is no error if the globs leave nothing to search.
    """
    if not isinstance(searcher, Searcher):
        raise TypeError(f"expected a wfrgrep.Searcher, not {type(searcher).__name__}")
    blocksize = parse_bytes(blocksize) if isinstance(blocksize, str) else operator.index(blocksize)
    if blocksize < 1:
        raise ValueError("blocksize must be at least 1")
    checked = FILE_KEYWORDS.checked({"threads": 1, **options})
    # Sent as bytes, the searcher goes to each worker only once, and the scheduler does not compile it.
    pickled_searcher = delayed(pickle.dumps(searcher), traverse=False)
    partitions = list(_partitions(searcher, paths_of(paths), checked, blocksize)) or [[]]
    tasks = [delayed(partial(_run, Task(parts, checked, os.getcwd())))(pickled_searcher) for parts in partitions]
    empty = _table({**columns_of([]), "path": [], "member": [], "id": []})
    table: dask.dataframe.DataFrame = dask.dataframe.from_delayed(tasks, meta=empty, verify_meta=False)
    return table


def _partitions(
    searcher: Searcher, names: Sequence[str], options: Mapping[str, object], blocksize: int
) -> Iterator[list[FilePart]]:
    """Groups small files and splits large ones, so that each partition has about `blocksize` bytes."""
    compiled, keywords = searcher._for_files(options)
    small: list[FilePart] = []
    room = 0
    for name in names:
        status, whole = os.stat(name), FilePart(name)
        is_small = stat.S_ISREG(status.st_mode) and status.st_size <= blocksize
        if small and (not is_small or status.st_size > room):
            yield small
            small = []
        if is_small:
            room = (room if small else blocksize) - status.st_size - min(_BYTES_FOR_OPENING, blocksize // 100)
            small.append(whole)
        elif stat.S_ISREG(status.st_mode) and compiled._can_split(name, keywords):
            firsts = range(0, status.st_size, blocksize)
            # The last part has no upper limit, in case the file grows before it is searched.
            yield from ([whole._replace(starts=starts)] for starts in zip(firsts, [*firsts[1:], 2**63], strict=True))
        else:
            yield [whole]
    if small:
        yield small


def _run(task: Task, pickled_searcher: bytes) -> pandas.DataFrame:
    return _table(task.run(pickled_searcher))


def _table(columns: dict[str, object]) -> pandas.DataFrame:
    table = pandas.DataFrame(columns, columns=list(FileMatch._fields))
    return table.astype(dict.fromkeys(_TEXT_COLUMNS, "string[pyarrow]"))
