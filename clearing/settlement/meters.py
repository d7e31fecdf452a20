"""Meter readings, and the metered output of each interval."""

from collections.abc import Mapping

import numpy as np
import orjson

from clearing.book.series import Series
from clearing.core.arrays import Floats, pack, unpack
from clearing.settlement.position import Position
from schemas.settlement import Meter

_SUBJECTS = ("resource", "party", "bus", "area")
"""Finest first: a reading covers whatever the finer ones inside it leave."""
_PART = "settlement/meters"


def subject_of(meter: Meter) -> tuple[str, str]:
    return next((subject, name) for subject in _SUBJECTS if (name := getattr(meter, subject)) is not None)


class Meters:
    def __init__(self, parts: Mapping[str, bytes]) -> None:
        self._saved = parts.get(_PART)
        self._series: dict[str, dict[str, Series]] = {subject: {} for subject in _SUBJECTS}
        for subject, by_name in orjson.loads(self._saved or b"{}").items():
            self._series[subject] = {name: Series(*map(unpack, packed)) for name, packed in by_name.items()}

    def add(self, subject: str, name: str, readings: Series) -> None:
        if name in self._series[subject]:
            self._series[subject][name].overlay(readings)
        else:
            self._series[subject][name] = readings
        self._saved = None

    def metered_mw(self, dispatch: Position, start_s: int, end_s: int) -> Floats:
        """The MW that each account put into the grid. Time that no reading covers follows the dispatch."""
        accounts, mw, edges_s = dispatch.accounts, dispatch["mw"].copy(), np.array([start_s, end_s])
        is_read = np.zeros(len(mw), dtype=bool)
        for subject, by_name in self._series.items():
            sign, among = (1, accounts.is_resource) if subject == "resource" else (-1, accounts.is_load)
            names = {"bus": accounts.bus, "area": accounts.area}.get(subject, accounts.party)
            for name, series in by_name.items():
                if series.edges_s[-1] <= start_s or series.edges_s[0] >= end_s:
                    continue
                (mean_mw,), (covered,) = series.means(edges_s)
                inside = among & (names == name)
                if covered and len(unread := np.flatnonzero(inside & ~is_read)):
                    weight = np.abs(mw[unread]) if mw[unread].any() else np.ones(len(unread))
                    mw[unread] += covered * (sign * mean_mw - mw[inside].sum()) * weight / weight.sum()
                    is_read |= inside
        return mw

    def forget_before(self, time_s: float) -> None:
        for by_name in self._series.values():
            for series in by_name.values():
                series.forget_before(time_s)
                self._saved = None

    def save(self) -> dict[str, bytes]:
        self._saved = self._saved or orjson.dumps(
            {
                subject: {name: (pack(series.edges_s), pack(series.mw)) for name, series in by_name.items()}
                for subject, by_name in self._series.items()
            }
        )
        return {_PART: self._saved}
