"""Looks for the columns on which the module is slow beside Polars. Rows are drawn afresh, and printed worst first."""

import os
import random
import re
import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import geometric_mean, median
from typing import Any

import pandas
import polars
import pyarrow
from python_support import corpus, duration

import wfrgrep

SAMPLE_SIZE = 60
RUNS = 5
COLUMN_LENS = {"3 KB": 3000, "300 KB": 300_000, "30 MB": 30_000_000}
ROW_LENS = {"8 B": 8, "40 B": 40, "500 B": 500, "50 KB": 50_000}
# A categorical column repeats this many times fewer values.
ROWS_PER_CATEGORY = 100
KINDS: dict[str, Callable[[polars.Series], Any]] = {
    "Polars": lambda column: column,
    "categorical": lambda column: column.cast(polars.Categorical),
    "Arrow": lambda column: column.to_arrow().cast(pyarrow.string()),
    "pandas": lambda column: pandas.Series(pandas.arrays.ArrowExtensionArray(column.to_arrow().cast("large_string"))),
    "list": lambda column: column.to_list(),
}


@dataclass(frozen=True)
class Row:
    call: str
    ignore_case: bool
    word_count: int
    is_common: bool
    kind: str
    column_len: str
    row_len: str

    def __str__(self) -> str:
        words = f"{self.word_count} {'common' if self.is_common else 'rare'} words"
        call = self.call + " ignore_case" * self.ignore_case
        return f"{call}, {words}, {self.kind} of {self.column_len} in rows of {self.row_len}"


@cache
def english() -> str:
    return corpus("gcide.txt").decode("ascii", "ignore")


@cache
def vocabulary(is_common: bool) -> list[str]:
    """Returns distinct words: the commonest of four letters or more, or else all of eight or more."""
    counts = polars.Series(re.findall(r"\b[a-z]{4,}\b", english()[:4_000_000])).value_counts()
    words: list[str] = counts.sort("count", "", descending=True).to_series().to_list()
    return words[:1500] if is_common else [word for word in words if len(word) >= 8]


def polars_search(call: str, column: polars.Series, words: list[str], ignore_case: bool) -> Callable[[], polars.Series]:
    """Returns the same search in Polars. Its streaming engine uses every core, but takes longer to start."""
    text = polars.first().cast(polars.String).str
    starts = text.find_many(words, ascii_case_insensitive=ignore_case, overlapping=True)
    expression = {
        "contains": text.contains_any(words, ascii_case_insensitive=ignore_case),
        "count_each": starts.list.len(),
        "find_in_rows": starts,
    }[call]
    query = column.to_frame().lazy().select(expression)
    is_big = column.estimated_size() > 100_000
    return lambda: query.collect(engine="streaming" if is_big else "in-memory").to_series()


def draw(rng: random.Random) -> Row:
    while True:
        row = Row(
            call=rng.choice(["contains", "count_each", "find_in_rows"]),
            ignore_case=rng.random() < 0.25,
            word_count=rng.choice([1, 3, 20, 200, 1000]),
            is_common=rng.random() < 0.5,
            kind=rng.choice(list(KINDS)),
            column_len=rng.choice(list(COLUMN_LENS)),
            row_len=rng.choice(list(ROW_LENS)),
        )
        if ROW_LENS[row.row_len] < COLUMN_LENS[row.column_len]:
            return row


def make_column(row: Row, rng: random.Random) -> polars.Series:
    """Cuts English into rows whose lengths vary around the row's."""
    mean, size = ROW_LENS[row.row_len], COLUMN_LENS[row.column_len]
    # A longer column repeats this many rows, as separate copies unless it is categorical.
    count = min(size // mean, 100_000)
    start, texts = rng.randrange(len(english()) - 2 * count * mean) if 2 * count * mean < len(english()) else 0, []
    for _ in range(max(1, count // ROWS_PER_CATEGORY) if row.kind == "categorical" else count):
        end = start + rng.randint(0, 2 * mean)
        texts.append(english()[start:end])
        start = end
    return polars.Series((texts * (size // mean // len(texts) + 1))[: size // mean])


def measure(row: Row, rng: random.Random) -> tuple[float, float]:
    """Returns the times of wfrgrep and of Polars, which gets any column as its own kind, converted beforehand."""
    plain, words = make_column(row, rng), rng.sample(vocabulary(row.is_common), row.word_count)
    column, method = KINDS[row.kind](plain), getattr(wfrgrep.Searcher(words, ignore_case=row.ignore_case), row.call)
    theirs = polars_search(row.call, plain, words, row.ignore_case)
    if row.call == "find_in_rows":
        assert sorted(method(column)["start"]) == theirs().explode().drop_nulls().sort().to_list(), row
    else:
        assert polars.Series(method(column)).to_list() == theirs().to_list(), row
    times = [[timeit.timeit(run, number=1) for run in (lambda: method(column), theirs)] for _ in range(RUNS)]
    return median(ours for ours, _ in times), median(peer for _, peer in times)


def run(words: Sequence[str]) -> None:
    """Prints the rows that have all these words."""
    seed = os.environ.get("WFRGREP_BENCH_SEED") or random.SystemRandom().randrange(1_000_000)
    print(f"\nWFRGREP_BENCH_SEED={seed}")
    measured = {}
    for number in range(1, SAMPLE_SIZE + 1):
        rng = random.Random(f"{seed} {number}")
        row = draw(rng)
        label = f"C{number} | {row}"
        if set(words) <= set(label.replace(",", "").split()):
            measured[label] = measure(row, rng)
    ratios = {label: theirs / ours for label, (ours, theirs) in measured.items()}
    print("\n| Ratio | Row | Work | wfrgrep | Polars |\n|---|---|---|---|---|")
    for label in sorted(ratios, key=ratios.__getitem__):
        print(f"| {ratios[label]:.3g}x | {label} | {' | '.join(map(duration, measured[label]))} |")
    if ratios:
        print(f"\nThe geometric mean of {len(ratios)} rows is {geometric_mean(ratios.values()):.3g}x.")
