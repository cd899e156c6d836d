"""Keeps the searchers that the module's functions compile, so that a call in a loop compiles only once.

The cache takes no lock, so a forked child can't inherit a held one. Each change to it is one atomic operation, and a
race between threads only compiles a searcher twice or drops one early.
"""

from collections.abc import Hashable
from typing import Any

from ._searcher import Searcher

# The cache is emptied before its searchers have more bytes of patterns than this. Their tables grow with the patterns.
_MAX_SIZE = 16 << 10
# Even the shortest pattern has tables and buffers, so each searcher counts as at least this many bytes.
_MIN_SEARCHER_SIZE = 128
# Values of exactly these types can't change, and two of one type are equal only if they mean the same.
_IMMUTABLE_TYPES = frozenset({str, bytes, int, bool, type(None)})

_searchers: dict[Hashable, Searcher] = {}
_sizes: list[int] = []


def searcher_for(patterns: Any, options: Any) -> Searcher:  # noqa: ANN401
    """Returns a searcher for these arguments, which is a cached one if possible. `options` may be changed."""
    key: Any
    # The commonest key is the pattern alone. Bytes need their type too, since comparing them with a `str` may warn.
    if type(patterns) is str:
        key = patterns
    elif type(patterns) is bytes:
        key = bytes, patterns
    else:
        patterns, key = _frozen(patterns)
    if options:
        for name, value in options.items():
            if type(value) in _IMMUTABLE_TYPES:
                key = key and (key, name, type(value), value)
            else:
                options[name], value_key = _frozen(value)
                key = key and value_key and (key, name, value_key)
    try:
        return _searchers[key]
    except KeyError:
        pass
    searcher = Searcher(patterns, **options)
    # A searcher with warnings is not kept, so that each call gives them.
    if key and not searcher._warnings:
        _keep(key, searcher)
    return searcher


def _frozen(value: object) -> tuple[object, Hashable]:
    """Copies a list or tuple of immutable values, and returns the copy and its key. Any other value has the key None.

    The searcher must be compiled from the copy, because another thread may change the list.
    """
    if type(value) is not list and type(value) is not tuple:
        return value, None
    items = tuple(value)
    kinds = frozenset(map(type, items))
    return items, (kinds, items) if len(kinds) == 1 and kinds <= _IMMUTABLE_TYPES else None


def _keep(key: Hashable, searcher: Searcher) -> None:
    size = max(searcher._patterns_len, _MIN_SEARCHER_SIZE)
    if size > _MAX_SIZE:
        return
    if sum(_sizes) + size > _MAX_SIZE:
        _sizes.clear()
        _searchers.clear()
    _searchers[key] = searcher
    _sizes.append(size)
