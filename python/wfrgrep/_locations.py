"""Expands the paths, globs and URLs of a distributed search into the files that its tasks open."""

import errno
import glob
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import PurePath, PurePosixPath
from typing import Any, NamedTuple, TypeAlias

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ._native import admitted
from ._open_files import OpenFile, open_file_of
from ._options import FILE_KEYWORDS

OnError: TypeAlias = Callable[[OSError], object] | None

# One letter before a colon is a Windows drive, and `::` chains the protocols of fsspec.
_URL = re.compile(r"[A-Za-z][\w+.-]+(::.+)?://")


class Location(NamedTuple):
    """A local file or directory, or a file in one of fsspec's file systems."""

    name: str
    """What the results call it: the path or URL as the caller gave it, with any glob expanded."""
    path: str
    """An absolute local path, or the path in `file_system`."""
    size: int | None
    """It is None for anything but a regular file, and for a file whose server does not state its size."""
    base: str = ""
    """The caller's current directory, if `name` starts from there. A worker may have another."""
    file_system: Any = None

    def name_of(self, path: str) -> str:
        """Returns the name for a file that the search of this location has reported under `path`."""
        return self.name if self.file_system else self.name + path.removeprefix(self.path)

    @contextmanager
    def opened(self, on_error: OnError) -> Iterator[str | OpenFile | None]:
        """Gives what to search. It is None if the file can't be opened, and `on_error` has been told."""
        source: str | OpenFile | None = None if self.file_system else self.path
        with ExitStack() as stack:
            if self.file_system:
                with reporting(self.name, on_error):
                    self.file_system.invalidate_cache(self.path)
                    # The search reads ahead by itself, and knows when that would be wasted.
                    file = stack.enter_context(self.file_system.open(self.path, "rb", cache_type="none"))
                    source = open_file_of(file, self.name)
            yield source


@contextmanager
def reporting(name: str, on_error: OnError) -> Iterator[None]:
    """Passes the failure of a file system to `on_error`, or raises it, as an `OSError` that names the file."""
    try:
        yield
    except (ImportError, MemoryError, TypeError, Warning):
        # These are the faults of the program, and not of one file.
        raise
    except Exception as cause:
        error = _naming(name, cause)
        if on_error is None:
            raise error from (None if error is cause else cause)
        on_error(error)


def _naming(name: str, error: Exception) -> OSError:
    if isinstance(error, OSError) and error.filename is not None:
        return error
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    if isinstance(error, PermissionError):
        return PermissionError(errno.EACCES, str(error), name)
    return OSError(f"{name}: {type(error).__name__}: {error}")


def expand(
    names: Iterable[str], options: Mapping[str, object], storage_options: Mapping[str, Any], on_error: OnError
) -> Iterator[Location]:
    """Yields what each name stands for. `options` are validated file options."""
    for name in names:
        if not _URL.match(name) or os.path.lexists(name):
            yield from _local(name, "recursive" in options, on_error)
            continue
        file_system, path = fsspec.core.url_to_fs(name, **storage_options)
        if type(file_system) is LocalFileSystem:
            for location in _local(path, "recursive" in options, on_error):
                yield location._replace(name=file_system.unstrip_protocol(location.name))
            continue
        if "pre" in options:
            raise ValueError(f"pre runs a program on a local path, so it can't be used with {name}")
        # A file system keeps its listings, and these would lack the files that have been added since.
        file_system.invalidate_cache()
        yield from _remote(name, file_system, path, options, on_error)


def _no_match(name: str) -> OSError:
    return FileNotFoundError(errno.ENOENT, "No file matches the glob", name)


def _selected(matches: Iterable[str], is_directory: Callable[[str], bool], is_recursive: bool) -> list[str]:
    """Sorts a glob's matches as a walk would, and keeps each file once. Directories count only if `is_recursive`."""
    kept: list[str] = []
    for match in sorted(set(matches), key=lambda match: PurePath(match).parts):
        is_inside_last = bool(kept) and PurePath(match).is_relative_to(kept[-1])
        if not (is_inside_last if is_recursive else is_directory(match)):
            kept.append(match)
    return kept


def _local(name: str, is_recursive: bool, on_error: OnError) -> Iterator[Location]:
    names = [name]
    if glob.has_magic(name) and not os.path.lexists(name):
        names = _selected(glob.glob(name, recursive=True, include_hidden=True), os.path.isdir, is_recursive)
        if not names:
            with reporting(name, on_error):
                raise _no_match(name)
    base = "" if os.path.isabs(name) else os.getcwd()
    found = []
    for name in names:
        with reporting(name, on_error):
            status = os.stat(name)
            found.append(
                Location(name, os.path.join(base, name), status.st_size if stat.S_ISREG(status.st_mode) else None, base)
            )
    yield from found


def _remote(
    url: str,
    file_system: Any,  # noqa: ANN401
    path: str,
    options: Mapping[str, object],
    on_error: OnError,
) -> Iterator[Location]:
    listing: dict[str, dict[str, Any]] = {}
    with reporting(url, on_error):
        if glob.has_magic(path) and not file_system.isfile(path):
            matches = file_system.glob(path, detail=True)
            names = _selected(matches, lambda match: _is_directory(matches[match]), "recursive" in options)
            if not names:
                raise _no_match(url)
            listing = {name: matches[name] for name in names}
        else:
            listing = {path: file_system.info(path)}
    for match, info in listing.items():
        files = _walk(file_system, match, options, on_error) if _is_directory(info) else {match: info}
        for file, info in files.items():
            yield Location(file_system.unstrip_protocol(file), file, info.get("size"), file_system=file_system)


def _is_directory(info: Mapping[str, Any]) -> bool:
    # Some tools mark a directory in an object store with an empty object whose name ends in a slash.
    return bool(info["type"] == "directory" or (info["name"].endswith("/") and info.get("size") == 0))


def _walk(
    file_system: Any,  # noqa: ANN401
    root: str,
    options: Mapping[str, object],
    on_error: OnError,
) -> dict[str, dict[str, Any]]:
    """Lists the files below a remote directory that the options select, sorted by name."""
    url = file_system.unstrip_protocol(root)
    if "gitignore" in options:
        raise ValueError(f"gitignore applies only to local directories, so it can't be used with {url}")
    if "archives" in options and "include" in options:
        raise ValueError(f"with archives, include can't select members below {url}; name the archives with a glob")
    listing = {}
    with reporting(url, on_error):
        if "recursive" not in options:
            raise IsADirectoryError(errno.EISDIR, "Is a directory; recursive=True searches its files", url)
        listing = file_system.find(root, detail=True)
    paths = sorted(
        (path for path in listing if not _is_directory(listing[path])), key=lambda it: PurePosixPath(it).parts
    )
    are_admitted = admitted({**FILE_KEYWORDS.defaults, **options}, root, paths)
    return {path: listing[path] for path, is_admitted in zip(paths, are_admitted, strict=True) if is_admitted}
