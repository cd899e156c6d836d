"""What `Searcher.select` asks for, and what it yields."""

from typing import Literal, NamedTuple, TypeAlias

Unit: TypeAlias = Literal["line", "record", "file"]


class Condition(NamedTuple):
    """What a line, a record or a file must hold besides one of the searcher's patterns."""

    unit: Unit | None
    required: list[bytes]
    excluded: list[bytes]
    header: bool
    invert_match: bool


class Selected(NamedTuple):
    """A line, a record or a file that `Searcher.select` has selected."""

    path: str
    member: str
    """The archive member that holds it, as in `FileMatch`."""
    line_number: int | None
    """The number of a line, from 1. It is None for a record or a file."""
    content: bytes
    """A line without its newline, or a record as it is stored. It is empty for a file."""
