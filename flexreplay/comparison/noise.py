"""Tell a difference between cases from the noise of the commitment search."""

from collections.abc import Sequence

from flexreplay.comparison.figures import Row
from flexreplay.comparison.study import Change
from streams.errors import InputError


def nudges(repeats: int) -> list[Change]:
    """Return the change that each repeat adds to every case. The plain replay of a case is not among them."""
    if repeats:
        raise InputError("repeats: not available")
    return []


def with_ranges(rows: Sequence[Row], repeated: Sequence[Sequence[Row]]) -> list[Row]:
    """Return the rows of `comparison.csv`, given those of the plain replays and those of each repeat."""
    return list(rows)
