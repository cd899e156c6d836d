"""Reads file objects for a search, on Python threads. `src/open_files.rs` says why its own threads do not."""

import contextlib
import io
import os
import stat
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from ._native import OpenInput, ReadRequest, ReadRequests, open_inputs
from ._objects import Path, as_string, is_file

# The most bytes that one read asks for. A local read should stay in the CPU cache, and a remote one should take much
# longer than the round trip to its server.
_MAX_LOCAL_READ = 1 << 20
_MAX_REMOTE_READ = 16 << 20


class BinaryFile(Protocol):
    """Describes a file that is open for reading bytes to type checkers."""

    def read(self, size: int = ..., /) -> bytes | None: ...


class OpenFile(NamedTuple):
    """A file object, and how to read it."""

    name: str
    size: int | None
    """The number of bytes from where the file stood to its end. If it is None, the file is read only in order."""
    read: Callable[[int, int], bytes | None]
    """Returns bytes from an offset, up to a number of them. It returns None if a stream has none yet."""
    max_read: int = _MAX_LOCAL_READ


def sources_of(given: Path | BinaryFile | Iterable[Path | BinaryFile]) -> list[str | OpenFile]:
    """Returns one path or file object, or each of several."""
    # The files of fsspec are paths too, and iterating over any file gives its lines.
    if is_file(given) or isinstance(given, str | bytes | os.PathLike):
        items: Any = [given]
    elif isinstance(given, Iterable) and as_string(given) is None:
        items = given
    else:
        raise TypeError(f"expected a path, an open file or an iterable of them, not {type(given).__name__}")
    return [open_file_of(item) if is_file(item) else os.fsdecode(item) for item in items]


def check_binary(file: Any) -> None:  # noqa: ANN401
    """Raises an error if `file` does not give bytes, as when it is closed."""
    if isinstance(file, io.TextIOBase) or not hasattr(file, "read") or isinstance(file.read(0), str):
        raise TypeError(f"expected a binary file, not {type(file).__name__}; open it with the mode 'rb'")


def name_of(file: object) -> str:
    for attribute in "name", "full_name":
        if isinstance(name := getattr(file, attribute, None), str | bytes | os.PathLike) and name:
            return os.fsdecode(name)
    return "<stream>"


def open_file_of(file: Any, name: str | None = None) -> OpenFile:  # noqa: ANN401
    """Chooses how to read a file object from its current position on."""
    check_binary(file)
    name = name or name_of(file)
    raw = file.raw if type(file) is io.BufferedReader else file
    if type(raw) is io.FileIO and sys.platform != "win32":
        return _of_descriptor(file, name)
    if isinstance(file, io.BytesIO):
        # This shares the file's bytes. Seeking would not do, since fsspec gives all its readers the same such object.
        content, start = file.getvalue(), file.tell()
        return OpenFile(name, max(len(content) - start, 0), lambda at, size: content[start + at : start + at + size])
    fsspec = sys.modules.get("fsspec.spec")
    is_remote = fsspec is not None and isinstance(file, fsspec.AbstractBufferedFile)
    max_read = _MAX_REMOTE_READ if is_remote else _MAX_LOCAL_READ
    # Other files may claim that they can seek, and do so by decompressing everything up to there.
    if (is_remote or isinstance(raw, io.FileIO)) and (extent := _extent_of(file)):

        def read_at(offset: int, size: int) -> Any:  # noqa: ANN401
            file.seek(extent.start + offset)
            return file.read(size)

        return OpenFile(name, len(extent), read_at, max_read)
    # Unlike `read`, `read1` does not wait for more once it has some bytes. A subclass need not implement it.
    has_read1 = getattr(type(file), "read1", None) not in (None, io.BufferedIOBase.read1)
    read = file.read1 if has_read1 else file.read
    return OpenFile(name, None, lambda _, size: read(size), max_read)


def _extent_of(file: Any) -> range | None:  # noqa: ANN401
    """Returns the offsets from the file's position to its end, or None if it can't seek."""
    try:
        start = file.tell()
        file.seek(0, os.SEEK_END)
        end = file.tell()
        file.seek(start)
    except (OSError, TypeError, ValueError):
        return None
    return range(start, end)


if sys.platform != "win32":
    import fcntl

    def _of_descriptor(file: io.BufferedReader | io.FileIO, name: str) -> OpenFile:
        """Reads past the file's buffer. A thread that waited inside that would hold its lock, so that closing the file
        would block, and the interpreter would abort if it had to close it on exit."""
        status = os.fstat(file.fileno())
        # The files under /proc and /sys take no disk space, and their sizes are not true.
        if stat.S_ISREG(status.st_mode) and status.st_blocks > 0:
            start = file.tell()
            size = max(status.st_size - start, 0)
            return OpenFile(name, size, lambda offset, size: os.pread(file.fileno(), size, start + offset))
        if sys.platform == "linux" and stat.S_ISFIFO(status.st_mode):
            # Each read passes between two threads, so it should give more than a pipe holds by default.
            with contextlib.suppress(OSError):
                fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, max(fcntl.fcntl(file, fcntl.F_GETPIPE_SZ), _MAX_LOCAL_READ))
        buffered = io.BytesIO(_take_buffered(file) if isinstance(file, io.BufferedReader) else b"")
        # The function refers to `file` itself, which would close the descriptor if it were collected.
        return OpenFile(name, None, lambda _, size: buffered.read(size) or getattr(file, "raw", file).read(size))

    def _take_buffered(file: io.BufferedReader) -> bytes:
        """Empties a file's buffer, without waiting for data if it is empty already."""
        was_blocking = os.get_blocking(file.fileno())
        os.set_blocking(file.fileno(), False)
        try:
            return file.read(len(file.peek())) or b""
        finally:
            os.set_blocking(file.fileno(), was_blocking)


def inputs_of(sources: Sequence[str | OpenFile]) -> list[str | OpenInput]:
    """Returns the inputs for the native module, and starts to serve their reads. That ends when they are dropped."""
    files = [source for source in sources if isinstance(source, OpenFile)]
    inputs, requests = open_inputs(files)
    if files:
        _start_server(files, requests, set())
    inputs.reverse()
    return [inputs.pop() if isinstance(source, OpenFile) else source for source in sources]


def _start_server(files: Sequence[OpenFile], requests: ReadRequests, begun: set[int]) -> None:
    threading.Thread(target=_serve, args=(files, requests, begun), name="wfrgrep reader", daemon=True).start()


def _serve(files: Sequence[OpenFile], requests: ReadRequests, begun: set[int]) -> None:
    """Answers requests. `begun` has the indexes of the streams that have been read from."""
    for request in requests:
        file = files[request.file]
        # A search may leave a stream while a read of it is blocked, and go on to the next file. So each stream adds a
        # thread for as long as it lasts.
        is_shared_stream = file.size is None and len(files) > 1
        if is_shared_stream and request.file not in begun:
            begun.add(request.file)
            _start_server(files, requests, begun)
        if not _answer(request, file) and is_shared_stream:
            return


def _answer(request: ReadRequest, file: OpenFile) -> bool:
    """Returns whether the file may have more bytes."""
    try:
        if (data := file.read(request.offset, request.size)) is None:
            # The search asks again in a moment.
            request.fail(BlockingIOError())
            return True
        request.answer(bytes(memoryview(data)) if type(data) is not bytes else data)
        return len(data) > 0
    except Exception as error:
        request.fail(error)
        return False
