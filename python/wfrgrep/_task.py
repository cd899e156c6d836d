"""Searches one partition of a distributed search."""

import os
import pickle
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ._native import Batch, columns_of
from ._searcher import JobPart, Searcher


class FilePart(NamedTuple):
    """A file, a directory, or a range of a file."""

    name: str
    """The path as the caller gave it."""
    starts: tuple[int, int] | None = None
    """If set, only the matches that start from the first offset up to the second are wanted."""


class Task(NamedTuple):
    """The files of one partition, and how to search them."""

    parts: Sequence[FilePart]
    options: Mapping[str, object]
    directory: str
    """The caller's current directory, from which relative paths start. A worker may have another."""

    def run(self, pickled_searcher: bytes) -> dict[str, object]:
        """Returns the matches as columns, one for each field of `FileMatch`. Paths are reported as they were given."""
        searcher: Searcher = pickle.loads(pickled_searcher)
        places: dict[str, list[str]] = {"path": [], "member": [], "id": []}

        def batches() -> Iterator[Batch]:
            for part in self.parts:
                base = "" if os.path.isabs(part.name) else self.directory
                path = os.path.join(base, part.name)
                matches = searcher._search_files([path], self.options, job_part=JobPart(base, part.starts))
                for batch in iter(matches._next_batch, None):
                    name, ids = part.name + batch.path().removeprefix(path), batch.ids()
                    # A column of strings can't hold a name that is not UTF-8.
                    places["path"] += [os.fsencode(name).decode(errors="backslashreplace")] * len(ids)
                    places["member"] += [batch.member()] * len(ids)
                    places["id"] += ids
                    yield batch

        return {**columns_of(batches()), **places}
