"""Makes a row's texts and patterns. Machine code is held as a `str` with one character for each byte."""

from collections import Counter
from functools import cache
from random import Random

from python_support import corpus

import wfrgrep

from .rows import FILES, LENGTHS, Row

# Small texts add up to this many bytes, in at most this many texts: too many for a branch predictor to learn.
POOL_LEN = 128_000
MAX_TEXTS = 1000
# Longer input repeats this many characters of the source.
BODY_LEN = 400_000
# The matches of common patterns are at least this many characters apart on average, to bound the output.
MIN_SPACING = 50


def codec(kind: str) -> str:
    return "latin-1" if kind == "machine code" else "utf-8"


@cache
def source(kind: str) -> str:
    return corpus(FILES[kind])[:8_000_000].decode(codec(kind), "ignore")


def draw_patterns(rng: Random, row: Row, body: str, elsewhere: str) -> list[str] | None:
    """Returns distinct patterns, longest first, or None if too few can be found.

    Common patterns are pieces of `body`. The others are pieces of `elsewhere` that do not occur in `body`, so repeating
    it cannot make them common.
    """
    lens = [size for size in LENGTHS[row.length] if size < row.size]
    shortest, longest = sorted(rng.choices(lens, k=2))
    is_common = row.frequency == "common"
    origin = body if is_common else elsewhere
    max_matches = max(1, len(body) // MIN_SPACING // row.pattern_count) if is_common else 0

    def piece() -> str:
        start, size = rng.randrange(len(origin) - longest), rng.randint(shortest, longest)
        return origin[start : start + size].encode(codec(row.kind))[:size].decode(codec(row.kind), "ignore")

    patterns: dict[str, None] = {}
    for _ in range(3):
        pieces = dict.fromkeys(piece() for _ in range(2 * row.pattern_count + 200))
        candidates = [it for it in pieces if len(it.encode(codec(row.kind))) in lens]
        # A short first pass removes the commonest candidates, which are slow to count.
        for text in (body[: len(body) // 32], body):
            found = wfrgrep.Searcher(candidates, ignore_case=row.option == "ignore_case").find_all(text.encode())
            counts = Counter(found["pattern"])
            candidates = [it for index, it in enumerate(candidates) if counts[index] <= max_matches]
        patterns.update(dict.fromkeys(candidates))
        if len(patterns) >= row.pattern_count:
            return sorted(list(patterns)[: row.pattern_count], key=len, reverse=True)
    return None


def with_matches(rng: Random, row: Row, text: str, patterns: list[str]) -> str:
    """Writes patterns over random places of the text, as often as the row's frequency says."""
    if row.frequency == "absent":
        return text
    spacing = min(2 * row.size, 1000) if row.frequency == "common" else min(32 * row.size, 100_000)
    count = (row.size + rng.randrange(spacing)) // spacing
    parts, end = [], 0
    for place in sorted(rng.choices(range(len(text)), k=count)):
        pattern = rng.choice(patterns)
        pattern = f" {pattern} " if row.option == "word_regexp" else pattern
        start = max(end, place - len(pattern))
        parts += [text[end:start], pattern]
        end = start + len(pattern)
    return "".join([*parts, text[end:]])


def make(rng: Random, row: Row) -> tuple[list[str], list[str]] | None:
    """Returns the patterns and the texts, or None if the patterns cannot exist."""
    whole = source(row.kind)
    start = rng.randrange(len(whole) - BODY_LEN)
    body = whole[start : start + BODY_LEN]
    patterns = draw_patterns(rng, row, body, max(whole[:start], whole[start + BODY_LEN :], key=len))
    if patterns is None:
        return None
    characters = row.size * len(body) // len(body.encode(codec(row.kind)))
    count = max(1, min(MAX_TEXTS, POOL_LEN // row.size))
    if not row.is_prebuilt:
        # Each call passes the whole list and a peer builds an automaton from it, so a long list gets few calls.
        count = min(count, max(1, 500 // row.pattern_count))
    pool = body * (count * characters // len(body) + 1)
    texts = [pool[nth * characters : (nth + 1) * characters] for nth in range(count)]
    return patterns, [with_matches(rng, row, text, patterns) for text in texts]
