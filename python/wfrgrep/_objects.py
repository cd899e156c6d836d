"""Converts the objects that callers pass as patterns, texts and paths.

Many objects that stand for one string can also be iterated, and many buffers hold something other than text. Reading
either the obvious way gives wrong results with no error, so each is converted or refused here.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias


class SupportsBytes(Protocol):
    """Describes Biopython's `Seq`, `MutableSeq` and `SeqRecord` to type checkers, without importing Biopython."""

    def __bytes__(self) -> bytes: ...


Pattern: TypeAlias = str | bytes | bytearray | memoryview | SupportsBytes
Patterns: TypeAlias = Pattern | Iterable[Pattern | Iterable[Pattern]]
Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def _biopython_residues(value: Any) -> bytes | None:  # noqa: ANN401
    """Returns the residues of a `Seq`, `MutableSeq` or `SeqRecord`, and None for any other object."""
    # If the caller has not imported Biopython, the value can't be one of its objects.
    records, sequences = sys.modules.get("Bio.SeqRecord"), sys.modules.get("Bio.Seq")
    if records and isinstance(value, records.SeqRecord):
        if value.seq is None:
            raise ValueError("the SeqRecord has no sequence")
        value = value.seq
    return bytes(value) if sequences and isinstance(value, sequences.Seq | sequences.MutableSeq) else None


def _item_format(view: memoryview) -> str:
    """Returns the `struct` format of a buffer's items, without the byte order."""
    return view.format.lstrip("@=<>!")


def text_of(value: Any) -> bytes | memoryview:  # noqa: ANN401
    """Returns the bytes to search. The native module calls this for all but a `str` or a plain buffer of bytes."""
    if (residues := _biopython_residues(value)) is not None:
        return residues
    try:
        view = memoryview(value)
    except TypeError:
        advice = ""
        if isinstance(value, os.PathLike) or is_file(value):
            advice = "; to search a file, call search_files"
        elif isinstance(value, Iterable):
            advice = "; to search each row of a column, call contains, count_each or find_in_rows"
        raise TypeError(f"a text must be a str, a Seq or a buffer, not {type(value).__name__}{advice}") from None
    item = _item_format(view)
    if item.startswith("T{"):
        raise TypeError("the text is a structured array or a struct; search each of its fields or strings separately")
    if item.startswith(("&", "X{")) or item in ("O", "P", "z", "Z"):
        raise TypeError("the text holds pointers or Python objects; search each value that they point to")
    # Wide characters would not match a UTF-8 pattern, and a match must not run from one byte string into the next.
    if item.endswith(("u", "w")) or (item.endswith("s") and 1 < view.itemsize < view.nbytes):
        raise TypeError("the text is an array of strings or wide characters; search each string as a str or bytes")
    if not view.c_contiguous:
        raise ValueError("the text is a buffer that is not contiguous in C order; search a contiguous copy of it")
    return view.cast("B") if view.nbytes else b""


def as_string(value: Any) -> str | bytes | None:  # noqa: ANN401
    """Returns the one string that `value` stands for, as a plain `str` or `bytes`. Returns None if it is no string."""
    if isinstance(value, str):
        # A subclass may redefine comparison or `encode`, and may not exist in the process that unpickles a searcher.
        return str.__str__(value)
    if type(value) is bytes:
        return value
    if type(value) in (list, tuple):
        return None
    if (residues := _biopython_residues(value)) is not None:
        return residues.decode()
    try:
        view = memoryview(value)
    except (TypeError, ValueError):
        return _spelled_string(value)
    with view:
        item = _item_format(view)
        if item in ("u", "w") or (item == "c" and not isinstance(value, memoryview)):
            # Nothing says whether a final NUL ends the string or belongs to it.
            raise TypeError(f"a {type(value).__name__} of characters is ambiguous here; convert it to a str or bytes")
        return view.tobytes() if view.ndim == 1 and item in ("B", "b", "c") else None


def _spelled_string(value: object) -> str | None:
    """Recognises the sequence classes of other libraries: they iterate over letters, which `str` joins together."""
    if isinstance(value, Iterator | Mapping) or not isinstance(value, Iterable) or not hasattr(value, "__len__"):
        return None
    letters = []
    for item in value:
        if not isinstance(item, str) or len(item) != 1:
            return None
        letters.append(item)
    return str(value) if str(value) == "".join(letters) else None


def is_file(value: object) -> bool:
    # The wrappers of `tempfile`, `codecs` and `fileinput` are not subclasses of `io.IOBase`.
    return callable(getattr(value, "readline", None)) or callable(getattr(value, "read", None))


def _items_of(collection: object, needs_order: bool) -> Iterable[object]:
    """Returns a collection of patterns, after checking that iterating over it gives patterns."""
    # Iterating over these would give keys, column names, or lines with their line breaks.
    if isinstance(collection, Mapping) or hasattr(type(collection), "columns"):
        raise TypeError("give the patterns themselves, such as mapping.values() or table['sequence']")
    if is_file(collection):
        raise TypeError("give the patterns themselves, such as file.read().splitlines(), or call Searcher.from_file")
    if isinstance(collection, os.PathLike):
        raise TypeError("give the patterns themselves, such as str(path), or call Searcher.from_file")
    if needs_order and isinstance(collection, set | frozenset):
        raise TypeError("a set has no order, so forward and reverse primers can't be told apart; give a list")
    if not isinstance(collection, Iterable):
        raise TypeError(f"patterns must be a str, bytes or an iterable of them, not {type(collection).__name__}")
    return collection


def patterns_of(patterns: Patterns, takes_pairs: bool) -> tuple[str | bytes, ...]:
    """Returns the patterns as a flat tuple. With `takes_pairs`, an item may be a forward and a reverse primer."""
    flat: list[str | bytes] = []

    def add(given: object, pattern: str | bytes | None) -> None:
        if pattern is None:
            raise TypeError(f"pattern {len(flat)} is {type(given).__name__}, not str or bytes")
        if not pattern:
            raise ValueError(f"pattern {len(flat)} is empty")
        flat.append(pattern)

    if (only := as_string(patterns)) is not None:
        add(patterns, only)
        return (only,)
    # A set of pairs is fine, since each pair keeps its order.
    is_flat_set = takes_pairs and isinstance(patterns, set | frozenset) and any(map(as_string, patterns))
    for given in _items_of(patterns, needs_order=is_flat_set):
        # Lists can have millions of patterns, so the usual case makes no calls.
        if (type(given) is str or type(given) is bytes) and given:
            flat.append(given)
        elif (pattern := as_string(given)) is not None or not (takes_pairs and isinstance(given, Iterable)):
            add(given, pattern)
        else:
            pair = list(_items_of(given, needs_order=True))
            if len(pair) != 2 or len(flat) % 2:
                raise ValueError(f"pair {len(flat) // 2} is not a forward and a reverse primer")
            for primer in pair:
                add(primer, as_string(primer))
    return tuple(flat)


def paths_of(paths: Path | Iterable[Path]) -> list[str]:
    """Returns one path, or each of several, as a `str`."""
    if isinstance(paths, str | bytes | os.PathLike):
        return [os.fsdecode(paths)]
    # Iterating over these would make a path of each line or letter.
    if is_file(paths) or as_string(paths) is not None:
        raise TypeError(f"expected a path or an iterable of paths, not {type(paths).__name__}")
    return [os.fsdecode(path) for path in paths]
