"""A forecast as a step function of time, with gaps."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from clearing.core.arrays import Floats, Ints
from schemas.events import Forecast

_GAP = array("d", [math.nan])
_CELLS_AT_ONCE = 1 << 18


class Series:
    """`mw[i]` holds from `edges_s[i]` to `edges_s[i + 1]`. NaN is a gap.

    Both are `array.array`, which splices and bisects several times faster than NumPy at these sizes.
    """

    __slots__ = ("_edges_s", "_mw")

    def __init__(self, edges_s: Iterable[float], mw: Iterable[float]) -> None:
        self._edges_s, self._mw = array("d", edges_s), array("d", mw)

    @classmethod
    def of(cls, forecast: Forecast) -> "Series":
        return cls(_even_edges_s(forecast.start.timestamp(), forecast.step_min * 60, len(forecast.mw)), forecast.mw)

    @property
    def edges_s(self) -> Floats:
        return np.array(self._edges_s)

    @property
    def mw(self) -> Floats:
        return np.array(self._mw)

    def overlay(self, newer: "Series") -> None:
        edges_s, mw = self._edges_s, self._mw
        kept, resumed = bisect_left(edges_s, newer._edges_s[0]), bisect_right(edges_s, newer._edges_s[-1])
        if resumed == 0:
            mw[:0] = newer._mw + _GAP
        elif kept == len(edges_s):
            mw.extend(_GAP + newer._mw)
        else:
            mw[kept:] = newer._mw + mw[resumed - 1 :]
        edges_s[kept:resumed] = newer._edges_s

    def means(self, edges_s: Ints) -> tuple[Floats, Floats]:
        """Return each interval's time-weighted mean over its covered part (NaN for none), and that part's share."""
        mean_mw, covered = means_of([self], edges_s)
        return mean_mw[0], covered[0]

    def within(self, start_s: float, end_s: float) -> tuple[bytes, bytes]:
        """Return the edges and the values of the steps that touch this span, as packed floats."""
        first, stop = bisect_right(self._edges_s, start_s), bisect_left(self._edges_s, end_s)
        first -= first > 0
        return self._edges_s[first : stop + 1].tobytes(), self._mw[first:stop].tobytes()

    def latest_before(self, time_s: float) -> tuple[float, float] | None:
        """Return the last value that began before this time, and when it ends."""
        step = self._last_known(bisect_left(self._edges_s, time_s))
        return None if step is None else (self._mw[step], self._edges_s[step + 1])

    def forget_before(self, time_s: float) -> None:
        """Drop past steps, except the last one that has a value."""
        if step := self._last_known(bisect_right(self._edges_s, time_s) - 1):
            del self._edges_s[:step], self._mw[:step]

    def _last_known(self, stop: int) -> int | None:
        return next((step for step in reversed(range(min(stop, len(self._mw)))) if math.isfinite(self._mw[step])), None)


def means_of(series: Collection[Series], edges_s: Ints) -> tuple[Floats, Floats]:
    """Return `Series.means` of each, `[series, interval]`. Series with the same steps are computed in one batch."""
    start_s, end_s = float(edges_s[0]), float(edges_s[-1])
    alike: dict[bytes, dict[int, bytes]] = {}
    for row, one in enumerate(series):
        steps, values = one.within(start_s, end_s)
        if values:
            alike.setdefault(steps, {})[row] = values
    shape = len(series), len(edges_s) - 1
    mean_mw, covered = np.full(shape, np.nan), np.zeros(shape)
    for steps, by_row in alike.items():
        rows, mw = list(by_row), np.frombuffer(b"".join(by_row.values())).reshape(len(by_row), -1)
        mean_mw[rows], covered[rows] = _means(np.frombuffer(steps), mw, edges_s)
    return mean_mw, covered


def _means(steps_s: Floats, mw: Floats, edges_s: Ints) -> tuple[Floats, Floats]:
    step, is_known = steps_s.searchsorted(edges_s[:-1], "right") - 1, np.isfinite(mw)
    if step[0] >= 0 and step[-1] < mw.shape[1] and (steps_s[step + 1] >= edges_s[1:]).all():
        return mw[:, step], is_known[:, step].astype(float)
    overlap_s = np.maximum(np.minimum(steps_s[1:], edges_s[1:, None]) - np.maximum(steps_s[:-1], edges_s[:-1, None]), 0)
    mean_mw, covered_s = np.empty((2, len(mw), len(step)))
    known_mw, at_once = np.where(is_known, mw, 0.0), max(1, _CELLS_AT_ONCE // overlap_s.size)
    for first in range(0, len(mw), at_once):
        rows = slice(first, first + at_once)
        known_s = overlap_s * is_known[rows, None]
        covered_s[rows] = known_s.sum(axis=2)
        weight = known_s / np.where(covered_s[rows] > 0, covered_s[rows], 1)[..., None]
        mean_mw[rows] = (weight * known_mw[rows, None]).sum(axis=2)
    return np.where(covered_s > 0, mean_mw, np.nan), covered_s / (edges_s[1] - edges_s[0])


@lru_cache(maxsize=4)
def _even_edges_s(start_s: float, step_s: float, steps: int) -> "array[float]":
    """The edges are cached, because forecasts come in batches that share their times."""
    return array("d", (start_s + np.arange(steps + 1) * step_s).tobytes())
