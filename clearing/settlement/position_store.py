"""Positions that may still be needed. Each is a saved part of its own, written once and parsed only if it is used."""

from bisect import bisect_right, insort
from collections.abc import Mapping
from dataclasses import replace

import orjson

from clearing.core.arrays import pack, unpack
from clearing.settlement.accounts import Accounts
from clearing.settlement.position import Position
from schemas.base import RunKind

RUNS: tuple[RunKind, ...] = ("DAM", "FMM", "RTD")
_PREFIX = "settlement/position/"


class PositionStore:
    def __init__(self, parts: Mapping[str, bytes]) -> None:
        self._saved = {name: part for name, part in parts.items() if name.startswith(_PREFIX)}
        self._parsed: dict[str, Position] = {}
        self.spans_s: dict[str, list[tuple[int, int]]] = {run: [] for run in RUNS}
        for name in self._saved:
            run, start_s, end_s = name.removeprefix(_PREFIX).split("/")
            insort(self.spans_s[run], (int(start_s), int(end_s)))

    def add(self, position: Position) -> None:
        insort(self.spans_s[position.run], (position.start_s, position.end_s))
        self._parsed[_name(position.run, position.start_s, position.end_s)] = position

    def at(self, time_s: int, accounts: Accounts) -> dict[RunKind, Position]:
        """Each run's position at this time, where it has one, in the order in which the runs settle."""
        found = {}
        for run in RUNS:
            spans_s = self.spans_s[run]
            place = bisect_right(spans_s, time_s, key=lambda span_s: span_s[0]) - 1
            if place >= 0 and time_s < spans_s[place][1]:
                if (name := _name(run, *spans_s[place])) not in self._parsed:
                    figures = {key: unpack(text) for key, text in orjson.loads(self._saved[name]).items()}
                    self._parsed[name] = Position(run, *spans_s[place], figures, accounts)
                found[run] = replace(self._parsed[name], accounts=accounts)
        return found

    def forget_before(self, run: RunKind, time_s: float) -> None:
        spans_s = self.spans_s[run]
        while spans_s and spans_s[0][1] < time_s:
            name = _name(run, *spans_s.pop(0))
            self._parsed.pop(name, None)
            self._saved.pop(name, None)

    def save(self) -> dict[str, bytes]:
        for name in sorted(self._parsed.keys() - self._saved.keys()):
            self._saved[name] = orjson.dumps({key: pack(values) for key, values in self._parsed[name].figures.items()})
        return self._saved


def _name(run: RunKind, start_s: int, end_s: int) -> str:
    return f"{_PREFIX}{run}/{start_s}/{end_s}"
