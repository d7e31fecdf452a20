"""Minimum online constraints, which only the day-ahead run holds.

sum over the group of Pmax * online + short >= the minimum
"""

from collections.abc import Iterator

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, texts
from clearing.core.tolerances import MW_TOLERANCE, NOTICED_MW
from clearing.formulation.loadings import Loading
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.network import outage_limits
from clearing.inputs.situation import Situation
from clearing.solver.linear import ABSENT
from clearing.solver.solution import Solution


class MinimumOnlineCapacity(Feature):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        book, horizon, roster = situation.book, situation.horizon, situation.roster
        groups = sorted(book.spans("minimum_online").items())
        self._ids = texts(name for (name,), _ in groups)
        self._required_mw = np.zeros((len(groups), horizon.intervals))
        is_member = np.zeros((len(groups), len(roster), horizon.intervals), dtype=bool)
        for group, (_, spans) in enumerate(groups):
            for intervals, minimum in spans.at_each(horizon.starts_s):
                self._required_mw[group, intervals] = minimum.mw
                is_member[group, [roster.position[name] for name in minimum.resources], intervals] = minimum.mw > 0
        derated_mw = outage_limits(book.outages.values(), "resource", roster.position, horizon)
        self._counted_mw = is_member * np.clip(roster.pmax_mw[:, None], 0, derated_mw)
        """`[group, resource, interval]`."""

    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.run == "DAM" and bool(situation.book.spans("minimum_online"))

    def extend(self, model: Model) -> None:
        program, settings, holds = model.program, self.situation.settings, self._required_mw > 0
        penalty = settings.at_bid_cap(settings.operations.minimum_online_penalty)
        short = program.variables("minimum online short", holds, cost=penalty, penalty=True)
        # short + online capacity >= the minimum. The loop adds each group's online capacity to its rows.
        self._rows = program.rows("minimum online", holds, short, lower=self._required_mw)
        self._online = model.commitment.online
        for rows, counted_mw in zip(self._rows, self._counted_mw, strict=True):
            program.add(np.where(counted_mw > 0, rows, ABSENT), self._online * counted_mw)
        model.paths.append(self)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        """Capacity comes in whole units, so a constraint binds where it could not spare its smallest one."""
        each_mw = self._online_mw(schedule)
        online_mw, smallest_mw = each_mw.sum(axis=1), each_mw.min(axis=1, where=each_mw > 0, initial=np.inf)
        binds = (self._required_mw > 0) & (online_mw - smallest_mw < self._required_mw - MW_TOLERANCE)
        cells = group, interval = np.nonzero(binds)
        price = np.maximum(pricing.dual(self._rows), 0)
        return Loading(
            "base", self._ids[group], interval, online_mw[cells], self._required_mw[cells], price[cells], is_floor=True
        )

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        horizon = self.situation.horizon
        short_mw = self._required_mw - self._online_mw(cleared.schedule.solution).sum(axis=1)
        for group, t in np.argwhere(short_mw[:, : horizon.binding] > NOTICED_MW).tolist():
            name, mw = self._ids[group], float(short_mw[group, t])
            message = f"{name} is {mw:.1f} MW short of its minimum online capacity"
            yield Alert(horizon.starts_s[t], "minimum_online", "warning", name, message, mw)

    def carry(self, cleared: Cleared) -> None:
        """Note each whole spell online in which a unit counted, since minimum times may have made it longer."""
        horizon, released_s = self.situation.horizon, self.situation.state.operations.released_s
        for name, spans in released_s.items():
            released_s[name] = [(a_s, min(b_s, horizon.start_s)) for a_s, b_s in spans if a_s < horizon.start_s]
        counts = self._online_mw(cleared.schedule.solution).any(axis=0) & cleared.inputs.fleet.committable[:, None]
        for unit in np.flatnonzero(counts.any(axis=1)).tolist():
            edges = np.flatnonzero(np.diff(cleared.online[unit], prepend=False, append=False))
            released_s.setdefault(self.situation.roster.names[unit], []).extend(
                (int(horizon.edges_s[first]), int(horizon.edges_s[stop]))
                for first, stop in edges.reshape(-1, 2)
                if counts[unit, first:stop].any()
            )

    def _online_mw(self, schedule: Solution) -> Floats:
        return self._counted_mw * (schedule.value(self._online) > 0.5)
