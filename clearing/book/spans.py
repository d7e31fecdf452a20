"""Values that hold from a start to an end. Where two overlap, the one given later wins."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

from schemas.events import Span

Value = TypeVar("Value")


def bounds_s(event: Span) -> tuple[float, float]:
    return event.start.timestamp(), event.end.timestamp() if event.end else math.inf


class Spans(Generic[Value]):
    """The spans are half-open and in order of time, and none overlaps another."""

    def __init__(self) -> None:
        self._starts_s: list[float] = []
        self._ends_s: list[float] = []
        self._values: list[Value] = []

    def __len__(self) -> int:
        return len(self._values)

    def copy(self) -> "Spans[Value]":
        other = Spans[Value]()
        other._starts_s, other._ends_s, other._values = self._starts_s[:], self._ends_s[:], self._values[:]
        return other

    def lay(self, start_s: float, end_s: float, value: Value) -> None:
        first, stop = bisect_right(self._ends_s, start_s), bisect_left(self._starts_s, end_s)
        pieces = [(start_s, end_s, value)]
        if first < stop and self._starts_s[first] < start_s:
            pieces.insert(0, (self._starts_s[first], start_s, self._values[first]))
        if first < stop and self._ends_s[stop - 1] > end_s:
            pieces.append((end_s, self._ends_s[stop - 1], self._values[stop - 1]))
        self._starts_s[first:stop], self._ends_s[first:stop], self._values[first:stop] = zip(*pieces, strict=True)

    def at(self, time_s: float) -> Value | None:
        index = bisect_right(self._ends_s, time_s)
        return self._values[index] if index < len(self._values) and self._starts_s[index] <= time_s else None

    def at_each(self, times_s: Sequence[int]) -> Iterator[tuple[slice, Value]]:
        """Yield each value that holds at any of these rising times, with the positions of those times."""
        for start_s, end_s, value in self.after(times_s[0]):
            if start_s > times_s[-1]:
                return
            first, stop = bisect_left(times_s, start_s), bisect_left(times_s, end_s)
            if first < stop:
                yield slice(first, stop), value

    def after(self, time_s: float) -> Iterator[tuple[float, float, Value]]:
        """Yield the spans that end after this time."""
        for index in range(bisect_right(self._ends_s, time_s), len(self._values)):
            yield self._starts_s[index], self._ends_s[index], self._values[index]

    def count_ended(self, time_s: float) -> int:
        return bisect_right(self._ends_s, time_s)

    def forget_before(self, time_s: float) -> int:
        """Drop the spans that have ended, and count them."""
        ended = self.count_ended(time_s)
        del self._starts_s[:ended], self._ends_s[:ended], self._values[:ended]
        return ended
