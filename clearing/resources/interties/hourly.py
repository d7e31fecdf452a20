"""Hourly blocks: one output for a whole hour, which the hour-ahead scheduling process (HASP) fixes.

    output[t] = output[t-1]        inside an hour that is not fixed yet

HASP is one run of the fifteen-minute market (FMM), and all later runs keep its blocks. The row allows any step that the
resource's limits force. It is soft as well, since commitment orders can contradict it.
"""

from dataclasses import replace

import numpy as np

from clearing.core.arrays import Flags, Ints
from clearing.core.horizon import FMM_STEP_S, HOUR_S, past_the_hour_s
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from clearing.resources.interties.blocks import held, stored_mw
from clearing.solver.linear import ABSENT, shifted
from schemas.settings import time_zone


class HourlyBlocks(Feature):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        horizon, roster, zone = situation.horizon, situation.roster, time_zone(situation.settings.timezone)
        self._names: list[str] = roster.ids[roster.is_hourly].tolist()
        self._hour_s = np.array([start_s - round(past_the_hour_s(start_s, zone)) for start_s in horizon.starts_s])
        self._fixed = {} if horizon.run == "DAM" else situation.state.operations.block_mw
        self._fixed_mw = stored_mw(self._fixed, self._names, horizon)
        self._unpriced: Ints = np.zeros(0, dtype=np.int64)

    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.step_s < HOUR_S and bool(situation.roster.is_hourly.any())

    def limit(self, fleet: Fleet) -> Fleet:
        horizon, hourly = self.situation.horizon, fleet.roster.is_hourly
        ordered_online = fleet.ordered_online.copy()
        for t, start_s in enumerate(horizon.starts_s):
            for name, mw in self._fixed.get(start_s // FMM_STEP_S * FMM_STEP_S, {}).items():
                unit = fleet.roster.position[name]
                # RTD takes its commitment from FMM's plan, which also knows of outages and operators' orders.
                if horizon.run == "FMM" and hourly[unit] and fleet.committable[unit]:
                    ordered_online[unit, t] = mw is not None
        return replace(held(fleet, hourly, self._fixed_mw), ordered_online=ordered_online)

    def extend(self, model: Model) -> None:
        horizon, roster, settings = self.situation.horizon, self.situation.roster, self.situation.settings
        is_free = np.zeros(model.attainable.lowest_mw.shape, dtype=bool)
        is_free[roster.is_hourly] = np.isnan(self._fixed_mw)
        if horizon.run == "RTD" or not is_free.any():
            return
        commitment, base_mw = model.commitment, roster.base_mw[:, None]
        bases_mw = base_mw * commitment.is_fixed_on, base_mw * (commitment.is_fixed_on | commitment.is_open)
        least_mw = model.attainable.lowest_mw + np.minimum(*bases_mw)
        most_mw = model.attainable.highest_mw + np.maximum(*bases_mw)
        moves: Flags = most_mw > least_mw
        where = is_free & (self._hour_s == shifted(self._hour_s, 1, -1)) & (moves | shifted(moves, 1, False))
        price = settings.at_bid_cap(settings.operations.block_penalty)
        rise, fall = (
            model.program.variables(
                f"block {way}", where, cost=settings.beside_shortage(price), price=price, penalty=True
            )
            for way in ("rise", "fall")
        )
        forced_fall_mw = np.minimum(most_mw - shifted(least_mw, 1, 0.0), 0)
        forced_rise_mw = np.maximum(least_mw - shifted(most_mw, 1, 0.0), 0)
        output = model.energy.output
        model.program.constrain(
            "hourly block", where, (output - output.earlier() - rise + fall).between(forced_fall_mw, forced_rise_mw)
        )
        if horizon.run == "FMM":
            terms = (model.energy.output + rise + fall).terms
            columns = np.array([columns[is_free] for columns, _ in terms], dtype=np.int64)
            self._unpriced = columns[columns != ABSENT]

    def unpriced_columns(self) -> Ints:
        return self._unpriced

    def carry(self, cleared: Cleared) -> None:
        """Fix each hour whose HASP is this run or is past. Quarters beyond the horizon take its last value."""
        horizon, hourly = self.situation.horizon, self.situation.roster.is_hourly
        if horizon.run != "FMM":
            return
        last_due_s = horizon.binding_start_s + self.situation.settings.operations.hasp_quarters * FMM_STEP_S
        due_s = self._hour_s[self._hour_s <= last_due_s]
        output_mw, online = cleared.output_mw[hourly], cleared.online[hourly]
        for quarter_s in range(horizon.binding_start_s, int(due_s.max()) + HOUR_S, FMM_STEP_S):
            t = min((quarter_s - horizon.start_s) // FMM_STEP_S, horizon.intervals - 1)
            fixed = self._fixed.setdefault(quarter_s, {})
            for name, mw, is_online in zip(self._names, output_mw[:, t].tolist(), online[:, t], strict=True):
                fixed.setdefault(name, mw if is_online else None)
