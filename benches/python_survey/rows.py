"""Draws the rows of the survey."""

from dataclasses import dataclass
from random import Random

import wfrgrep

FILES = {
    "English": "gcide.txt",
    "source": "source.txt",
    "Russian": "russian.txt",
    "Chinese": "chinese.txt",
    "DNA": "dna.seq",
    "logs": "log.txt",
    "machine code": "code.bin",
}
HUGE = 200_000_000
SIZES = {16: "16 B", 200: "200 B", 5000: "5 KB", 1_000_000: "1 MB", HUGE: "200 MB"}
# One pattern is the most usual search and has engines of its own, so it gets more rows.
PATTERN_COUNTS = [1, 1, 1, 1, 2, 3, 5, 8, 16, 32, 64, 200, 5000]
LENGTHS = {"short": range(1, 5), "medium": range(5, 17), "long": range(17, 49)}
OPTIONS: dict[str, wfrgrep.Options] = {
    "": {},
    "no_overlap": {"no_overlap": True},
    "ignore_case": {"ignore_case": True},
    "word_regexp": {"word_regexp": True},
    "encoding": {"encoding": "utf-16le"},
    "both_strands": {"both_strands": True},
    "circular": {"circular": True},
    "mismatches": {"mismatches": 1},
    "edits": {"edits": 1},
}
# One row in this many has a huge text. Each takes as long as about fifty other rows.
HUGE_ROW_INTERVAL = 150


@dataclass(frozen=True)
class Row:
    call: str
    option: str
    is_prebuilt: bool
    """Whether a `Searcher` is made beforehand. Otherwise the module's function gets the patterns with each text."""
    is_str: bool
    kind: str
    size: int
    pattern_count: int
    length: str
    frequency: str

    def __str__(self) -> str:
        call = f"{'Searcher' if self.is_prebuilt else 'wfrgrep'} {self.call} {self.option}".strip()
        noun = "pattern" if self.pattern_count == 1 else "patterns"
        patterns = f"{self.frequency} {self.length}, {self.pattern_count} {noun}"
        return f"{call}, {patterns}, {SIZES[self.size]} of {self.kind} as {'str' if self.is_str else 'bytes'}"

    def makes_sense(self) -> bool:
        if LENGTHS[self.length].start >= self.size or (self.is_str and self.kind == "machine code"):
            return False
        # Millions of matches would each be an object, and would take seconds.
        if self.size == HUGE and (self.frequency == "common" or self.option not in ("", "no_overlap")):
            return False
        match self.option:
            case "ignore_case" | "word_regexp":
                # In bytes, `re` knows only ASCII letters.
                return self.is_str and self.kind != "DNA"
            case "encoding":
                return not self.is_str and self.kind != "machine code"
            case "both_strands" | "circular":
                return self.kind == "DNA"
            case "mismatches" | "edits":
                # With one difference allowed, many shorter patterns would match nearly everywhere.
                is_selective = self.length == "long" or (self.length == "medium" and self.pattern_count <= 64)
                return is_selective and not (self.is_str and self.option == "mismatches")
        return True


def draw(number: int, rng: Random) -> Row:
    is_huge = number % HUGE_ROW_INTERVAL == 0
    # The option is chosen first, so that one that suits few inputs is drawn as often as any.
    option = rng.choice(list(OPTIONS)) if rng.random() < 0.5 and not is_huge else ""
    while True:
        row = Row(
            call=rng.choice(["is_match", "find", "count", "find_iter", "find_all"]),
            option=option,
            is_prebuilt=rng.random() < 0.75,
            is_str=rng.random() < 0.5,
            kind=rng.choice(list(FILES)),
            size=HUGE if is_huge else rng.choice(list(SIZES)[:-1]),
            pattern_count=rng.choice(PATTERN_COUNTS),
            length=rng.choice(list(LENGTHS)),
            frequency=rng.choice(["absent", "rare", "common"]),
        )
        if row.makes_sense():
            return row
