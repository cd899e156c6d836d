"""Times the module beside its peers, and prints a Markdown table. It needs the wheel and `ahocorasick-rs`."""

import os
import random
import re
import subprocess
import timeit
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean, median

import ahocorasick_rs

import wfrgrep

RUNS = 9

Heat = tuple[Callable[[], object], Callable[[], object]]


def corpus(name: str) -> bytes:
    subprocess.run([Path(__file__).with_name("corpus"), name], check=True)
    return Path(os.environ.get("WFRGREP_CORPUS", Path.home() / ".cache/wfrgrep-corpus"), name).read_bytes()


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds > 1e-5 else f"{seconds * 1e9:.0f} ns"


def race(work: str, peer: str, target: float, heats: Sequence[Heat], calls: int = 1) -> None:
    """In each heat ours is first, and the two run in turn."""
    times = [[[timeit.timeit(run, number=calls) / calls for run in heat] for _ in range(RUNS)] for heat in heats]
    ours, theirs = (mean(median(run[side] for run in heat) for heat in times) for side in (0, 1))
    verdict = ", missed" if theirs / ours < target else ""
    print(f"| {work} | {duration(ours)} | {peer}, {duration(theirs)} | {theirs / ours:.3g}x | {target}x{verdict} |")


def piece(text: bytes, size: int) -> bytes:
    start = random.randrange(len(text) - size)
    return text[start : start + size]


def counting(dna: bytes) -> Heat:
    mer = piece(dna, 16)
    assert wfrgrep.count(mer, dna, no_overlap=True) == dna.count(mer)
    return lambda: wfrgrep.count(mer, dna), lambda: dna.count(mer)


def listing(english: bytes) -> Heat:
    words = random.sample(sorted(set(re.findall(rb"\b[a-z]{8,}\b", english))), 1000)
    ours = wfrgrep.Searcher(words)
    theirs = ahocorasick_rs.BytesAhoCorasick(words, implementation=ahocorasick_rs.Implementation.DFA)
    expected = sorted(theirs.find_matches_as_indexes(english, overlapping=True))
    assert sorted((found.pattern, found.start, found.end) for found in ours.find_iter(english)) == expected
    return lambda: ours.find_all(english), lambda: theirs.find_matches_as_indexes(english, overlapping=True)


def one_call(english: bytes, is_there: bool) -> Heat:
    text = piece(english, 100)
    pattern = piece(text if is_there else english, 8)
    ours, theirs = wfrgrep.Searcher(pattern), re.compile(re.escape(pattern))
    assert ours.is_match(text) == bool(theirs.search(text))
    return lambda: ours.find(text), lambda: theirs.search(text)


def main() -> None:
    random.seed(0)
    dna, english = corpus("dna.seq"), corpus("gcide.txt")
    print("| Python | wfrgrep | Fastest peer | Ratio | Target |\n|---|---|---|---|---|")
    race("Counting a 16-mer in 27 MB of DNA", "bytes.count", 20, [counting(dna) for _ in range(5)])
    race("`find_all` of 1,000 words in 40 MB of English", "ahocorasick_rs", 5, [listing(english)])
    race("One `find` on 100 bytes", "re", 0.5, [one_call(english, nth % 2 == 0) for nth in range(10)], calls=20_000)


if __name__ == "__main__":
    main()
