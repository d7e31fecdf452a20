"""End-of-hour state of charge (SOC) limits, which a storage resource's scheduling coordinator bids.

    soc[the hour's last interval] + missed >= minimum          soc[the hour's last interval] - missed <= maximum

They are soft, since some cannot be met.
"""

from collections.abc import Iterator

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, Ints
from clearing.core.horizon import DAY_S, HOUR_S, past_the_hour_s
from clearing.core.tolerances import MW_TOLERANCE, NOTICED_MWH
from clearing.inputs.situation import Situation
from clearing.resources.storage.stores import Stores, inflow_mwh
from clearing.solver.linear import Linear
from clearing.solver.program import Program
from schemas.base import rfc3339
from schemas.settings import time_zone


class EndOfHourLimits:
    """Limits are `[resource, hour]`, by sign: 1 for the minimum, -1 for the maximum. Infinite stands for none."""

    def __init__(self, situation: Situation, units: Ints) -> None:
        self._situation, self._units = situation, units
        self._names, horizon = situation.roster.ids[units].tolist(), situation.horizon
        hour_s = horizon.start_s - round(past_the_hour_s(horizon.start_s, time_zone(situation.settings.timezone)))
        self._ends_s = np.arange(hour_s + HOUR_S, horizon.end_s + DAY_S, HOUR_S)
        self._limit_mwh = {sign: np.full((len(units), len(self._ends_s)), -sign * np.inf) for sign in (1, -1)}
        for member, name in enumerate(self._names):
            spans = situation.book.spans("end_of_hour_limit").get((name,))
            for hours, limit in spans.at_each((self._ends_s - 1).tolist()) if spans else ():
                for sign, mwh in ((1, limit.min_mwh), (-1, limit.max_mwh)):
                    self._limit_mwh[sign][member, hours] = -sign * np.inf if mwh is None else mwh
        self._is_inside = self._ends_s <= horizon.end_s
        self._intervals = (self._ends_s[self._is_inside] - 1 - horizon.start_s) // horizon.step_s

    def enforce(self, program: Program, stores: Stores, level: Linear, lower_mw: Floats, upper_mw: Floats) -> None:
        settings, step_h = self._situation.settings, self._situation.horizon.step_h
        price = settings.at_bid_cap(settings.storage.end_of_hour_penalty) / step_h
        for sign, limit_mwh in self._limit_mwh.items():
            later_mwh = sign * limit_mwh[:, ~self._is_inside] - self._catch_up_mwh(sign, stores, lower_mw, upper_mw)
            # The last column keeps the limits of hours beyond the horizon attainable.
            needed_mwh = np.column_stack((sign * limit_mwh[:, self._is_inside], later_mwh.max(axis=1)))
            binds = needed_mwh > (stores.least_mwh if sign > 0 else -stores.most_mwh)
            missed = program.variables(
                f"end of hour missed {sign:+}", binds, cost=settings.beside_shortage(price), price=price, penalty=True
            )
            soc = level[:, np.append(self._intervals, -1)]
            program.constrain(f"end of hour {sign:+}", binds, sign * soc + missed >= needed_mwh)

    def _catch_up_mwh(self, sign: int, stores: Stores, lower_mw: Floats, upper_mw: Floats) -> Floats:
        """How far the SOC can rise (fall, for -1) from the horizon's end to each later hour's.

        The last interval's limits hold for the rest of its hour, and nameplate after that.
        """
        horizon, roster, units = self._situation.horizon, self._situation.roster, self._units
        edges_s = np.append(horizon.end_s, self._ends_s[~self._is_inside])
        hours = np.diff(edges_s) / HOUR_S
        rated_mw = (roster.pmin_mw if sign > 0 else roster.pmax_mw)[units, None]
        mw = np.where(hours < 1, (lower_mw if sign > 0 else upper_mw)[:, -1:], rated_mw)
        gain_mwh = np.cumsum(-sign * stores.drain_mw(mw) * hours, axis=1)
        # At worst it must first ramp across its whole range.
        swing_mw = (upper_mw - lower_mw)[:, -1:]
        ramp_mw = np.clip(roster.ramp_per_min.slowest_mw[-sign][units, None] * horizon.step_s / 60, MW_TOLERANCE, 1e12)
        steps = np.floor(swing_mw / ramp_mw)
        lost_mwh = steps * (swing_mw - ramp_mw * (steps + 1) / 2) * horizon.step_h / stores.discharging_efficiency
        gain_mwh = np.maximum(gain_mwh - lost_mwh, np.minimum(gain_mwh, 0))
        if sign > 0:
            gain_mwh += np.cumsum(inflow_mwh(self._situation.book, self._names, edges_s), axis=1)
        return gain_mwh

    def alerts(self, level_mwh: Floats) -> Iterator[Alert]:
        """Each kind of run tells of a miss once, when it first sees it."""
        horizon, ends_s = self._situation.horizon, self._ends_s[self._is_inside].tolist()
        reached_mwh = level_mwh[:, self._intervals]
        nearest_mwh = np.clip(reached_mwh, *(self._limit_mwh[sign][:, self._is_inside] for sign in (1, -1)))
        for name, reached, nearest in zip(self._names, reached_mwh, nearest_mwh, strict=True):
            missed = np.flatnonzero(np.abs(reached - nearest) > NOTICED_MWH).tolist()
            condition = f"end of hour/{horizon.run}/{name}"
            told = self._situation.state.standing_alerts.get(condition, "").split()
            self._situation.state.is_news(condition, " ".join(str(ends_s[hour]) for hour in missed))
            for hour in missed:
                if str(ends_s[hour]) not in told:
                    message = (
                        f"{name} will hold {reached[hour]:.1f} MWh at {rfc3339(ends_s[hour])}, "
                        f"and cannot reach its limit of {nearest[hour]:g}"
                    )
                    yield Alert(horizon.starts_s[self._intervals[hour]], "end_of_hour_missed", "warning", name, message)
