"""A trade day's starts, and whether bid cost recovery covers each.

It covers a start if the unit then ran, and was not going to be online anyway.
"""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.settlement.accounts import Accounts
from clearing.settlement.position import Delivery, Position
from clearing.settlement.shortfall import did_not_run
from clearing.settlement.statement import Stage, stage_of


@dataclass
class _Start:
    at_s: int
    dollars: float
    intervals_run: int = 0
    intervals_online_anyway: int = 0
    """Those in which it was self-committed or, after a real-time start, online in the day-ahead schedule."""


class Starts:
    def __init__(self, saved: dict[str, dict[str, list[list[Any]]]] | None = None) -> None:
        self._starts = {
            stage: {name: [_Start(*fields) for fields in starts] for name, starts in by_name.items()}
            for stage, by_name in (saved or {}).items()
        }
        """By stage and resource, in order of time."""

    def add(self, position: Position, sign: int = 1) -> None:
        """Enter a position's starts, or with a sign of -1 take them out."""
        by_name = self._starts.setdefault(stage_of(position.run), {})
        for account in np.flatnonzero(position["starts"]).tolist():
            starts = by_name.setdefault(position.accounts.party[account], [])
            starts[:] = [start for start in starts if start.at_s != position.start_s]
            if sign > 0:
                starts.append(_Start(position.start_s, float(position["start_cost"][account])))
                starts.sort(key=lambda start: start.at_s)

    def count(self, delivery: Delivery, sign: int = 1) -> None:
        """Count a delivered interval towards each unit's latest start, or with a sign of -1 take it back."""
        day_ahead, last = delivery.positions.get("DAM"), delivery.last
        ran = (last.merged("online") > 0) & ~did_not_run(delivery)
        if day_ahead:
            self._count(delivery, day_ahead, ran, day_ahead.merged("is_self_committed") > 0, sign)
        if last is not day_ahead:
            online_anyway = last.merged("is_self_committed") + (day_ahead.merged("online") if day_ahead else 0)
            self._count(delivery, last, ran, online_anyway > 0, sign)

    def _count(self, delivery: Delivery, position: Position, ran: Flags, is_online_anyway: Flags, sign: int) -> None:
        is_online, places = position.merged("online") > 0, delivery.accounts.latest_of_resource
        for name, starts in self._starts.get(stage_of(position.run), {}).items():
            earlier = [start for start in starts if start.at_s <= delivery.start_s]
            if earlier and is_online[places[name]]:
                earlier[-1].intervals_run += sign * int(ran[places[name]])
                earlier[-1].intervals_online_anyway += sign * int(is_online_anyway[places[name]])

    def covered_cost(self, stage: Stage, accounts: Accounts) -> Floats:
        dollars = np.zeros(len(accounts))
        for name, starts in self._starts.get(stage, {}).items():
            covered = (start for start in starts if start.intervals_run and not start.intervals_online_anyway)
            dollars[accounts.latest_of_resource[name]] = sum(start.dollars for start in covered)
        return dollars

    def saved(self) -> dict[str, dict[str, list[tuple[Any, ...]]]]:
        return {
            stage: {name: list(map(astuple, starts)) for name, starts in by_name.items()}
            for stage, by_name in self._starts.items()
        }
