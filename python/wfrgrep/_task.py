"""Searches one partition of a distributed search. It imports neither Dask nor pandas, so that it starts quickly."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from ._columns import columns_of
from ._native import Batch
from ._searcher import Searcher

_GLOB_KEYWORDS = ("include", "exclude", "exclude_dir")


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
        """Returns the matches as columns, one for each field of `FileMatch`."""
        if not self._globs_need_relative_paths():
            return self._search(pickled_searcher, prefix=self.directory)
        if os.path.samefile(self.directory, os.curdir):
            return self._search(pickled_searcher, prefix="")
        # All threads of a worker share its current directory, so only another process can change to the caller's.
        return self._run_in_subprocess(pickled_searcher)

    def _globs_need_relative_paths(self) -> bool:
        """A glob with a slash is matched against the path as it was given, so an absolute path can't replace that."""
        globs = [glob for keyword in _GLOB_KEYWORDS for glob in cast(Sequence[str], self.options.get(keyword, ()))]
        return any("/" in glob for glob in globs) and not all(os.path.isabs(part.name) for part in self.parts)

    def _search(self, pickled_searcher: bytes, prefix: str) -> dict[str, object]:
        """Opens each relative path under `prefix`, but reports it as it was given."""
        searcher: Searcher = pickle.loads(pickled_searcher)
        places: dict[str, list[str]] = {"path": [], "member": [], "id": []}

        def batches() -> Iterator[Batch]:
            for part in self.parts:
                path = os.path.join(prefix, part.name)
                for batch in iter(searcher._search_files([path], self.options, starts=part.starts)._next_batch, None):
                    name, ids = part.name + batch.path().removeprefix(path), batch.ids()
                    # A column of strings can't hold a name that is not UTF-8.
                    places["path"] += [os.fsencode(name).decode(errors="backslashreplace")] * len(ids)
                    places["member"] += [batch.member()] * len(ids)
                    places["id"] += ids
                    yield batch

        return {**columns_of(batches()), **places}

    def _run_in_subprocess(self, pickled_searcher: bytes) -> dict[str, object]:
        # The child gets this process's module path, and -P keeps it from importing files in its current directory.
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        request = pickle.dumps((self, pickled_searcher))
        result: dict[str, object] | OSError | ValueError = pickle.loads(
            subprocess.check_output(command, input=request, cwd=self.directory, env=environment)
        )
        if isinstance(result, Exception):
            raise result
        return result


def serve() -> None:
    """Runs the pickled task on standard input, and writes its pickled columns or error to standard output."""
    task, pickled_searcher = pickle.load(sys.stdin.buffer)
    try:
        result = task.run(pickled_searcher)
    except (OSError, ValueError) as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)
