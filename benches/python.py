"""Times the module beside its peers, and prints Markdown tables. It needs the wheel, `ahocorasick-rs`,
pandas, Polars and PyArrow.

With no arguments it prints the rows that have targets, and the surveys of columns and of single texts. `targets`,
`columns` or `survey` prints only that part. Other words select the rows of a survey that have them all, and an ID such
as `P17` selects one row. Set `WFRGREP_BENCH_SEED` to the seed that the row had.
"""

import random
import re
import sys
import timeit
from collections.abc import Callable, Sequence
from statistics import mean, median

import ahocorasick_rs
import polars
import python_columns
import python_survey
from python_support import corpus, duration

import wfrgrep

RUNS = 9

Heat = tuple[Callable[[], object], Callable[[], object]]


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


def module_call(english: bytes, is_there: bool) -> Heat:
    text = piece(english, 100).decode("ascii", "ignore")
    pattern = piece(text.encode() if is_there else english, 8).decode("ascii", "ignore")
    regex = re.escape(pattern)
    assert bool(wfrgrep.find(pattern, text)) == bool(re.search(regex, text))
    return lambda: wfrgrep.find(pattern, text), lambda: re.search(regex, text)


def with_option(option: str, english: bytes, dna: bytes) -> Heat:
    """Counts a pattern in 8 KB with the option, and the same bytes in the same text without it."""
    text = piece(dna if option == "circular" else english, 8192)
    pattern = piece(text, 16) if option == "circular" else random.choice(re.findall(rb"(?<= )[a-z]{5,}(?= )", text))
    match option:
        case "word_regexp":
            ours = wfrgrep.Searcher(pattern, word_regexp=True)
            expected = len(re.findall(rb"\b%s\b" % pattern, text))
        case "no_overlap":
            ours = wfrgrep.Searcher(pattern, no_overlap=True)
            expected = text.count(pattern)
        case "circular":
            ours = wfrgrep.Searcher(pattern, circular=True)
            expected = len(re.findall(b"(?=%s)" % pattern, text + text[: len(pattern) - 1]))
        case _:
            ours = wfrgrep.Searcher(pattern, encoding="utf-16le")
            pattern, text = (it.decode("latin-1").encode("utf-16le") for it in (pattern, text[:4096]))
            expected = text.count(pattern)
    plain = wfrgrep.Searcher(pattern)
    assert ours.count(text) == expected
    return lambda: ours.count(text), lambda: plain.count(text)


def blocklist(english: bytes, column: polars.Series, size: int) -> Heat:
    words = random.sample(sorted({word.decode() for word in re.findall(rb"\b[a-z]{6,}\b", english[:8_000_000])}), size)
    ours, theirs = wfrgrep.Searcher(words), python_columns.polars_search("contains", column, words, ignore_case=False)
    assert ours.contains(column).equals(theirs())
    return lambda: ours.contains(column), theirs


def targets() -> None:
    random.seed(0)
    dna, english = corpus("dna.seq"), corpus("gcide.txt")
    print("| Python | wfrgrep | Fastest peer | Ratio | Target |\n|---|---|---|---|---|")
    race("Counting a 16-mer in 27 MB of DNA", "bytes.count", 20, [counting(dna) for _ in range(5)])
    race("`find_all` of 1,000 words in 40 MB of English", "ahocorasick_rs", 5, [listing(english)])
    race("One `find` on 100 bytes", "re", 0.5, [one_call(english, nth % 2 == 0) for nth in range(10)], calls=20_000)
    heats = [module_call(english, nth % 2 == 0) for nth in range(10)]
    race("`wfrgrep.find(pattern, text)` on 100 bytes", "re.search", 1, heats, calls=2000)
    lines = polars.Series(english.decode("ascii", "ignore").split("\n"))
    for size, target in (20, 3), (1000, 6):
        heats = [blocklist(english, lines, size) for _ in range(3)]
        race(f"`contains` on 1.2 million rows, {size:,} words", "Polars' `contains_any`", target, heats)
    for option in ("word_regexp", "no_overlap", "circular", "encoding"):
        heats = [with_option(option, english, dna) for _ in range(10)]
        race(f"`{option}` on 8 KB", "the plain search", 0.7, heats, calls=100)


def main() -> None:
    words = sys.argv[1:]
    if words in ([], ["targets"]):
        targets()
    if not words or "columns" in words:
        python_columns.run([word for word in words if word != "columns"])
    if words != ["targets"] and "columns" not in words:
        python_survey.run([word for word in words if word != "survey"])


if __name__ == "__main__":
    main()
