"""The contenders of a row. Each loops over the texts itself, so that none pays for a wrapper around each call."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ahocorasick_rs

import wfrgrep

from .rows import Row

# `re` tries each pattern at each place, so it is left out if there are more such pairs than this.
MAX_REGEX_STEPS = 2_000_000

# The patterns, or the texts: all `str` or all `bytes`.
Strings = Sequence[Any]


@dataclass(frozen=True)
class Contender:
    name: str
    run: Callable[[], list[Any]]
    """Returns the result for each text."""
    skips_overlaps: bool = False


def ours(row: Row, patterns: Strings, texts: Strings, options: wfrgrep.Options) -> Contender:
    given = patterns[0] if len(patterns) == 1 else patterns
    if row.is_prebuilt:
        method = getattr(wfrgrep.Searcher(given, **options), row.call)
        if row.call == "find_iter":
            return Contender("wfrgrep", lambda: [list(method(text)) for text in texts])
        return Contender("wfrgrep", lambda: [method(text) for text in texts])
    function = getattr(wfrgrep, row.call)
    if row.call == "find_iter":
        return Contender("wfrgrep", lambda: [list(function(given, text, **options)) for text in texts])
    return Contender("wfrgrep", lambda: [function(given, text, **options) for text in texts])


def peers(row: Row, patterns: Strings, texts: Strings) -> list[Contender]:
    """Returns the other tools that can do the row's work. With a list, they must report overlaps if wfrgrep does."""
    is_exact = row.option in ("", "no_overlap")
    needs_overlaps = row.option != "no_overlap" and row.call not in ("is_match", "find") and len(patterns) > 1
    suits_regex = is_exact or row.option in ("ignore_case", "word_regexp")
    found = []
    if is_exact and len(patterns) == 1:
        found += string_method(row, patterns[0], texts)
    if is_exact and len(patterns) > 1:
        found.append(automaton(row, patterns, texts, needs_overlaps))
    if suits_regex and not needs_overlaps and (len(patterns) == 1 or len(patterns) * row.size <= MAX_REGEX_STEPS):
        found.append(regex(row, patterns, texts))
    return found


def string_method(row: Row, pattern: object, texts: Strings) -> list[Contender]:
    name = type(pattern).__name__
    methods = {
        "is_match": Contender("in", lambda: [pattern in text for text in texts]),
        "find": Contender(f"{name}.find", lambda: [text.find(pattern) for text in texts]),
        "count": Contender(f"{name}.count", lambda: [text.count(pattern) for text in texts], skips_overlaps=True),
    }
    return [methods[row.call]] if row.call in methods else []


def automaton(row: Row, patterns: Strings, texts: Strings, overlaps: bool) -> Contender:
    kind = ahocorasick_rs.MatchKind.Standard if overlaps else ahocorasick_rs.MatchKind.LeftmostLongest
    build = ahocorasick_rs.AhoCorasick if row.is_str else ahocorasick_rs.BytesAhoCorasick
    if not row.is_prebuilt:
        return Contender(
            "ahocorasick_rs",
            lambda: [build(patterns, matchkind=kind).find_matches_as_indexes(text, overlaps) for text in texts],
            skips_overlaps=not overlaps,
        )
    # A DFA for the longest lists takes longer to build than a row should last, and no longer fits the cache.
    is_small = sum(map(len, patterns)) <= 65_536
    built = build(patterns, matchkind=kind, implementation=ahocorasick_rs.Implementation.DFA if is_small else None)
    find = built.find_matches_as_indexes
    return Contender("ahocorasick_rs", lambda: [find(text, overlaps) for text in texts], skips_overlaps=not overlaps)


def regex(row: Row, patterns: Strings, texts: Strings) -> Contender:
    source = ("|" if row.is_str else b"|").join(map(re.escape, patterns))
    if row.option == "word_regexp":
        source = rf"(?<!\w)(?:{source!s})(?!\w)"
    flags = re.IGNORECASE if row.option == "ignore_case" else 0
    compiled: re.Pattern[Any] = re.compile(source, flags)
    search, findall, finditer = compiled.search, compiled.findall, compiled.finditer
    match row.call, row.is_prebuilt:
        case ("is_match" | "find", True):
            return Contender("re", lambda: [search(text) for text in texts])
        case ("is_match" | "find", False):
            return Contender("re", lambda: [re.search(source, text, flags) for text in texts])
        case ("count", True):
            return Contender("re", lambda: [len(findall(text)) for text in texts], skips_overlaps=True)
        case ("count", False):
            return Contender("re", lambda: [len(re.findall(source, text, flags)) for text in texts], True)
        case (_, True):
            return Contender("re", lambda: [list(finditer(text)) for text in texts], skips_overlaps=True)
    return Contender("re", lambda: [list(re.finditer(source, text, flags)) for text in texts], skips_overlaps=True)


def answer(call: str, result: object) -> object:
    """Returns a contender's result for one text in a form that is the same for all contenders."""
    match result:
        case int():
            return result
        case dict():
            spans = sorted(zip(result["start"], result["end"], strict=True))
        case list():
            spans = sorted(found[1:] if isinstance(found, tuple) else found.span() for found in result)
        case wfrgrep.Match() | re.Match():
            spans = [result.span()]
        case _:
            spans = []
    match call:
        case "is_match":
            return bool(spans)
        case "find":
            return spans[0][0] if spans else -1
        case "count":
            return len(spans)
    return spans
