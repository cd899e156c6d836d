"""Searches one partition of a distributed search."""

import os
import sys
import warnings
from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import NamedTuple

from ._locations import Location
from ._native import Batch, columns_of
from ._searcher import Handlers, JobPart, OnError, Searcher


class FilePart(NamedTuple):
    """A file, a local directory, or a range of a file."""

    location: Location
    starts: tuple[int, int] | None = None
    """If set, only the matches that start from the first offset up to the second are wanted."""


class Task(NamedTuple):
    """The files of one partition, and how to search them."""

    parts: Sequence[FilePart]
    options: Mapping[str, object]
    on_error: OnError

    def run(self, searcher: Searcher) -> dict[str, object]:
        """Returns the matches as columns, one for each field of `LineMatch`. Paths are reported as they were given."""
        texts: dict[str, list[str]] = {"path": [], "member": [], "id": [], "line": []}
        line_numbers = array("q")

        def batches() -> Iterator[Batch]:
            for part in self.parts:
                for name, batch in self._search(searcher, part):
                    ids = batch.ids()
                    # A column of strings can't hold a name that is not UTF-8.
                    texts["path"] += [os.fsencode(name).decode(errors="backslashreplace")] * len(ids)
                    texts["member"] += [batch.member()] * len(ids)
                    texts["id"] += ids
                    texts["line"] += batch.lines()
                    line_numbers.extend(batch.line_numbers())
                    yield batch

        return {**columns_of(batches()), **texts, "line_number": line_numbers}

    def _search(self, searcher: Searcher, part: FilePart) -> Iterator[tuple[str, Batch]]:
        """Yields each batch of matches in a part, with the name of its file."""
        location, handlers = part.location, Handlers.of(self.on_error, warn)
        with location.opened(handlers.on_error) as source:
            if source is None:
                return
            matches = searcher._search_files([source], self.options, handlers, JobPart(location.base, part.starts))
            with closing(matches):
                for batch in iter(matches._next_batch, None):
                    yield location.name_of(batch.path()), batch


def warn(text: str) -> None:
    """Issues a warning. From a worker of a cluster, it reaches the client too."""
    distributed = sys.modules.get("distributed")
    (distributed or warnings).warn(text, UserWarning, stacklevel=2)
