"""Spreads a search of files over a Dask cluster. It needs the `dask` extra: `pip install 'wfrgrep[dask]'`."""

import operator
import os
import pickle
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Unpack

try:
    import dask.dataframe
    import pandas
    from dask.delayed import delayed
    from dask.utils import parse_bytes
except ImportError as error:
    raise ImportError("wfrgrep.dask needs the dask extra: pip install 'wfrgrep[dask]'") from error

from ._columns import columns_of
from ._native import Batch
from ._options import READING, FileOptions
from ._searcher import FileMatch, Path, Searcher, paths_of

__all__ = ["search"]

# Opening a file costs about as much as searching this many bytes, so a partition of empty files has an end too.
_BYTES_FOR_OPENING = 2**16
_TEXT_COLUMNS = ["path", "member", "id", "strand"]


class _Part(NamedTuple):
    # The path as it was given, and as a worker with another current directory can open it.
    name: str
    path: str
    # Set if only the matches that start from the first offset up to the second are wanted.
    starts: tuple[int, int] | None = None


def search(
    searcher: Searcher, paths: Path | Iterable[Path], *, blocksize: int | str = 2**30, **options: Unpack[FileOptions]
) -> dask.dataframe.DataFrame:
    """The rows of `searcher.search_files(paths, **options)`, in order, as a lazy Dask DataFrame.

    Every worker must reach the files under the same paths as this process. Small files share a partition, a plain file
    of over `blocksize` bytes is split by range, and any other file or directory is one partition. A search of
    sequences, or with `no_overlap` or `max_count`, splits no file. A task has one thread, unless `threads` is given.
    """
    if not isinstance(searcher, Searcher):
        raise TypeError(f"expected a wfrgrep.Searcher, not {type(searcher).__name__}")
    blocksize = parse_bytes(blocksize) if isinstance(blocksize, str) else operator.index(blocksize)
    if blocksize < 1:
        raise ValueError("blocksize must be at least 1")
    checked = READING.checked({"threads": 1, **options})
    # As bytes, the searcher is sent to each worker once, and the scheduler does not compile it.
    recipe = delayed(pickle.dumps(searcher), traverse=False)
    partitions = list(_partitions(searcher, paths_of(paths), checked, blocksize)) or [[]]
    tasks = [delayed(partial(_search, parts=parts, options=checked))(recipe) for parts in partitions]
    table: dask.dataframe.DataFrame = dask.dataframe.from_delayed(tasks, meta=_table([]), verify_meta=False)
    return table


def _partitions(
    searcher: Searcher, names: Sequence[str], options: Mapping[str, object], blocksize: int
) -> Iterator[list[_Part]]:
    compiled, reading = searcher._for_files(options)
    small: list[_Part] = []
    room = 0
    for name in names:
        status, whole = os.stat(name), _Part(name, os.path.join(os.getcwd(), name))
        is_small = stat.S_ISREG(status.st_mode) and status.st_size <= blocksize
        if small and (not is_small or status.st_size > room):
            yield small
            small = []
        if is_small:
            room = (room if small else blocksize) - status.st_size - min(_BYTES_FOR_OPENING, blocksize // 100)
            small.append(whole)
        elif stat.S_ISREG(status.st_mode) and compiled._can_split(name, reading):
            firsts = range(0, status.st_size, blocksize)
            # The last part is open, for a file that has grown.
            yield from ([whole._replace(starts=starts)] for starts in zip(firsts, [*firsts[1:], 2**63], strict=True))
        else:
            yield [whole]
    if small:
        yield small


def _search(recipe: bytes, parts: Sequence[_Part], options: Mapping[str, object]) -> pandas.DataFrame:
    searcher: Searcher = pickle.loads(recipe)
    return _table(
        (part.name + batch.path().removeprefix(part.path), batch)
        for part in parts
        for batch in iter(searcher._search_files([part.path], options, starts=part.starts)._next_batch, None)
    )


def _table(batches: Iterable[tuple[str, Batch]]) -> pandas.DataFrame:
    """Each batch comes with its file's name."""
    places: dict[str, list[str]] = {"path": [], "member": [], "id": []}

    def noted() -> Iterator[Batch]:
        for name, batch in batches:
            ids = batch.ids()
            # A column of strings cannot hold a name that is not UTF-8.
            places["path"] += [os.fsencode(name).decode(errors="backslashreplace")] * len(ids)
            places["member"] += [batch.member()] * len(ids)
            places["id"] += ids
            yield batch

    table = pandas.DataFrame({**columns_of(noted()), **places}, columns=list(FileMatch._fields))
    return table.astype(dict.fromkeys(_TEXT_COLUMNS, "string[pyarrow]"))
