"""Looks for the calls at which the module is slow. The rows are drawn from a fresh seed, and printed worst first."""

import os
import random
import re
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import geometric_mean, median

from python_support import duration

from . import contenders, inputs, rows
from .contenders import Contender, Strings
from .rows import OPTIONS, Row

SAMPLE_SIZE = 300
# No row should be slower than this, as a fraction of its peer's speed.
FLOOR = 0.8
MIN_ROUNDS, MAX_ROUNDS = 3, 15
BUDGET_SECONDS = 0.02
# A peer is not run again once its best run is this many times the best run of another peer.
HOPELESS = 3
OWN_PEER = "none; our own plain search"


class WrongAnswerError(Exception):
    """wfrgrep's answer differs from a peer's."""


@dataclass(frozen=True)
class Measured:
    ours: float
    theirs: float
    peer: str

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def check(row: Row, patterns: Strings, texts: Strings, peers: Sequence[Contender]) -> None:
    """Compares wfrgrep's answers with each peer's, or with those of its plainest engine if there is no peer."""
    options = OPTIONS[row.option]
    references = peers or [contenders.ours(row, patterns, texts, {**options, "engine": "linear"})]
    for reference in references:
        ours = contenders.ours(
            row, patterns, texts, {**options, "no_overlap": True} if reference.skips_overlaps else options
        )
        for results in zip(ours.run(), reference.run(), strict=True):
            our_answer, their_answer = (contenders.answer(row.call, result) for result in results)
            if our_answer != their_answer:
                raise WrongAnswerError(f"{reference.name} gives another answer")


def race(ours: Contender, peers: list[Contender]) -> Measured:
    """Runs the contenders in turn, and returns the medians of wfrgrep and of the fastest peer."""
    times: dict[Contender, list[float]] = {contender: [] for contender in (ours, *peers)}
    began = time.perf_counter()
    for finished in range(MAX_ROUNDS):
        if finished >= MIN_ROUNDS and time.perf_counter() - began > BUDGET_SECONDS:
            break
        for contender in random.sample([ours, *peers], len(peers) + 1):
            start = time.perf_counter()
            contender.run()
            times[contender].append(time.perf_counter() - start)
        best = min(min(times[peer]) for peer in peers)
        peers = [peer for peer in peers if min(times[peer]) <= HOPELESS * best]
    peer = min(peers, key=lambda peer: median(times[peer]))
    return Measured(median(times[ours]), median(times[peer]), peer.name)


def measure(row: Row, rng: random.Random) -> Measured | None:
    """Returns the times for one text, or None if the row's patterns cannot exist."""
    made = inputs.make(rng, row)
    if made is None:
        return None
    patterns: Strings = made[0]
    texts: Strings = made[1]
    plain_patterns: Strings = patterns
    if row.option == "encoding":
        plain_patterns, texts = ([string.encode("utf-16le") for string in strings] for strings in made)
    elif not row.is_str:
        patterns, texts = ([string.encode(inputs.codec(row.kind)) for string in strings] for strings in made)
        plain_patterns = patterns
    peers = contenders.peers(row, patterns, texts)
    check(row, patterns, texts, peers)
    peers = peers or [replace(contenders.ours(row, plain_patterns, texts, {}), name=OWN_PEER)]
    total = race(contenders.ours(row, patterns, texts, OPTIONS[row.option]), peers)
    return Measured(total.ours / len(texts), total.theirs / len(texts), total.peer)


def is_wanted(name: str, row: Row, words: Sequence[str]) -> bool:
    if any(re.fullmatch(r"P\d+", word) for word in words):
        return name in words
    description = f" {row} ".replace(",", "")
    return all(f" {word.replace(',', '')} " in description for word in words)


def report(measured: dict[str, Measured]) -> None:
    print("\n| Ratio | Row | Work | wfrgrep | Fastest peer |\n|---|---|---|---|---|")
    for label, row in sorted(measured.items(), key=lambda item: item[1].ratio):
        print(f"| {row.ratio:.3g}x | {label} | {duration(row.ours)} | {row.peer}, {duration(row.theirs)} |")
    print(f"\n| Interface | Rows | Geometric mean | Worst | Under {FLOOR}x |\n|---|---|---|---|---|")
    for is_own_peer, title in ((False, "Python"), (True, "Python, against our own plain search")):
        if ratios := [row.ratio for row in measured.values() if (row.peer == OWN_PEER) == is_own_peer]:
            under = sum(ratio < FLOOR for ratio in ratios)
            print(f"| {title} | {len(ratios)} | {geometric_mean(ratios):.3g}x | {min(ratios):.3g}x | {under} |")


def run(words: Sequence[str]) -> None:
    """Prints the rows that the words select, and exits with status 1 if an answer was wrong."""
    seed = os.environ.get("WFRGREP_BENCH_SEED") or random.SystemRandom().randrange(1_000_000)
    print(f"\nWFRGREP_BENCH_SEED={seed}")
    measured = {}
    is_right = True
    for number in range(1, SAMPLE_SIZE + 1):
        # Each row has a generator of its own, so it is the same whichever other rows run.
        rng = random.Random(f"{seed} {number}")
        name, row = f"P{number}", rows.draw(number, rng)
        try:
            if is_wanted(name, row, words) and (times := measure(row, rng)):
                measured[f"{name} | {row}"] = times
        except WrongAnswerError as error:
            print(f"WRONG: {name} {row}: {error}")
            is_right = False
    report(measured)
    if not is_right:
        sys.exit(1)
