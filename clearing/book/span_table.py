"""Many subjects' spans as arrays, so that a run looks them all up at once."""

from collections.abc import Iterable, Sequence
from typing import Generic

import numpy as np

from clearing.book.spans import Spans, Value
from clearing.core.arrays import Ints


class SpanTable(Generic[Value]):
    """The spans that hold at any moment from `first_s` to `last_s`, each in its subject's row."""

    def __init__(self, by_row: Iterable[tuple[int, Spans[Value]]], rows: int, first_s: float, last_s: float) -> None:
        self.values: list[Value] = []
        self._rows = rows
        cells: list[float] = []
        for row, spans in by_row:
            for start_s, end_s, value in spans.after(first_s):
                if start_s > last_s:
                    break
                self.values.append(value)
                cells += row, start_s, end_s
        row_of_span, self._starts_s, self._ends_s = np.array(cells, dtype=float).reshape(-1, 3).T
        self._row = row_of_span.astype(np.int64)

    def numbers_at(self, times_s: Sequence[int]) -> Ints:
        """Return which of `values` holds, `[row, time]`. They are counted from 1, and 0 means none."""
        at_s = np.array(times_s, dtype=float)
        span, time = np.nonzero((self._starts_s[:, None] <= at_s) & (at_s < self._ends_s[:, None]))
        numbers = np.zeros((self._rows, len(at_s)), dtype=np.int64)
        numbers[self._row[span], time] = span + 1
        return numbers
