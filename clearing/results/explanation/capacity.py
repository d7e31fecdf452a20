"""Capacity that was bid below a price and did not run, and what kept it from running.

Each resource's range, from its output to the end of its cheaper bid steps, is cut into slices from the top down. So
every MW has one cause: the first in `_Idle.slices` that applies to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.horizon import FMM_STEP_S
from clearing.core.tolerances import HALF_A_CENT
from clearing.hooks.cleared import Cleared
from clearing.inputs.network import outage_limits
from clearing.results.explanation.answer import NOTICED, SHOWN_MW, dollars
from clearing.results.explanation.constraints import constraint_parts
from clearing.results.explanation.duals import Duals, cell_of
from clearing.results.explanation.offline import why_offline
from clearing.solver.linear import ABSENT

Cause = Literal["ramp_limited", "offline", "constraint", "held", "stored_energy", "other"]
Reason = tuple[Cause, str, str]
"""A cause, a reason within it, and words that follow the resource's name."""

_ENERGY_LIMITS = ("energy used", "daily energy", "left for later")


@dataclass(frozen=True)
class Unused:
    """One slice of one resource's range, from the output `from_mw` up. `bid` is the price of its first MW."""

    cause: Cause
    reason: str
    resource: str
    bus: str
    from_mw: float
    mw: float
    bid: float
    words: str


def unused_capacity(cleared: Cleared, t: int, weight: Floats, price: float) -> list[Unused]:
    """What was bid below the price of the place that has these weights, and did not run, largest first."""
    idle = _Idle(cleared, t, weight, price)
    found = [one for unit in np.flatnonzero(idle.top_mw > idle.output_mw + SHOWN_MW) for one in idle.slices(int(unit))]
    return sorted(found, key=lambda one: (-round(one.mw, 6), one.resource))


class _Idle:
    """Arrays are by resource, in one interval."""

    def __init__(self, cleared: Cleared, t: int, weight: Floats, price: float) -> None:
        self.cleared, self.t, self.weight = cleared, t, weight
        self.inputs = inputs = cleared.inputs
        fleet, roster = inputs.fleet, inputs.roster
        # The dispatch answers to the ordinary cost of energy, without fast-start pricing or the ramp effect.
        self.duals = Duals(cleared, priced=cleared.ordinary)
        self.cost = self.duals.model.injections.marginal_cost(self.duals.pricing)[:, t]
        self.price = min(price, float(weight @ self.cost))
        self.curves, self.output_mw = fleet.offers.marginal_curves, cleared.output_mw[:, t]
        offered_mw = np.fmin(
            np.minimum(roster.pmax_mw, fleet.offers.economic_max_mw[:, t]), np.maximum(fleet.forecast_mw[:, t], 0)
        )
        cheap_mw = np.minimum(offered_mw, self._bid_below_mw(np.full(len(roster), self.price)))
        self.top_mw = np.where(fleet.offers.has_bid[:, t], cheap_mw, -np.inf)
        self.in_merit_mw = self._bid_below_mw(self.cost[roster.bus])
        self.derated_mw = outage_limits(inputs.outages, "resource", roster.position, inputs.horizon)[:, t]
        self.reach_mw = self._reach_mw()
        self.held_mw: dict[str, Floats] = {}
        for holding in cleared.model.holdings:
            if holding.sign > 0:
                mw = cleared.schedule.solution.value(holding.mw)[:, t]
                self.held_mw[holding.product] = self.held_mw.get(holding.product, 0) + mw
        self._behind = cache(self._constraint_at)

    def _bid_below_mw(self, price: Floats) -> Floats:
        """The output at which each resource's bid reaches its price."""
        is_cheap = self.curves.price[:, self.t] < price[:, None] - HALF_A_CENT
        ends_mw = np.where(is_cheap, self.curves.ends_mw[:, self.t], -np.inf).max(axis=1)
        return np.asarray(np.where(is_cheap[:, -1], np.inf, ends_mw))

    def _reach_mw(self) -> Floats:
        """The most that each resource could have ramped to, from its output in the interval before."""
        model, t, base_mw = self.cleared.model, self.t, self.inputs.roster.base_mw
        reach_mw = model.attainable.highest_mw[:, t]
        if t > 0:
            before_mw = self.cleared.schedule.solution.value(model.energy.above_base)
            reach_mw = np.minimum(reach_mw, model.ramping[1].reached_mw(before_mw)[:, t - 1])
        return np.asarray(base_mw + reach_mw)

    def slices(self, unit: int) -> Iterator[Unused]:
        roster, top_mw, output_mw = self.inputs.roster, float(self.top_mw[unit]), float(self.output_mw[unit])
        is_offline = not self.cleared.online[unit, self.t]
        if is_offline and not self._is_cheaper_with_minimum_load(unit, top_mw):
            return
        for from_mw, (cause, reason, words) in self._offline(unit) if is_offline else self._online(unit):
            from_mw = max(float(from_mw), output_mw)
            if top_mw - from_mw > SHOWN_MW:
                step = int((self.curves.ends_mw[unit, self.t, :-1] < from_mw + SHOWN_MW).sum())
                bid, bus = float(self.curves.price[unit, self.t, step]), self.inputs.grid.buses[roster.bus[unit]]
                yield Unused(cause, reason, roster.names[unit], bus, from_mw, top_mw - from_mw, bid, words)
                top_mw = from_mw
            if top_mw <= output_mw + SHOWN_MW:
                return

    def _is_cheaper_with_minimum_load(self, unit: int, top_mw: float) -> bool:
        roster, offers = self.inputs.roster, self.inputs.fleet.offers
        top_mw = max(top_mw, roster.base_mw[unit])
        edges_mw = np.clip([-np.inf, *self.curves.ends_mw[unit, self.t, :-1], np.inf], roster.base_mw[unit], top_mw)
        cost_per_h = offers.min_load_cost_per_h[unit, self.t] + np.diff(edges_mw) @ self.curves.price[unit, self.t]
        return bool(cost_per_h < self.price * top_mw)

    def _offline(self, unit: int) -> Iterator[tuple[float, Reason]]:
        """Each reason, with the output above which it applies."""
        if self.inputs.fleet.available[unit, self.t]:
            yield self._derate(unit)
            yield 0.0, ("offline", *why_offline(self.cleared, unit, self.t))
        elif self.derated_mw[unit] < np.inf:
            yield 0.0, ("offline", "outage", "is on outage")
        else:
            yield 0.0, ("offline", "unavailable", "has limits that leave it no output at which it can run")

    def _online(self, unit: int) -> Iterator[tuple[float, Reason]]:
        inputs, t = self.inputs, self.t
        upper_mw, reach_mw = inputs.fleet.upper_mw[unit, t], self.reach_mw[unit]
        yield self._derate(unit)
        yield upper_mw, self._upper_limit(unit, upper_mw)
        if self.cost[bus := int(inputs.roster.bus[unit])] < self.price - HALF_A_CENT:
            yield self.in_merit_mw[unit], self._behind(bus)
        glide_mw = inputs.commitment.glide_mw[unit, t]
        if glide_mw <= reach_mw + SHOWN_MW:
            yield glide_mw, ("ramp_limited", "shutting down", f"is ramping down to a stop, at {glide_mw:,.1f} MW")
        was_online = self.cleared.online[unit, t - 1] if t else inputs.commitment.was_online[unit] != 0
        reason, verb = ("ramp rate", "can") if was_online else ("starting up", "has just started, and can")
        yield reach_mw, ("ramp_limited", reason, f"{verb} reach only {reach_mw:,.1f} of {upper_mw:,.1f} MW")
        held = {product: float(mw[unit]) for product, mw in self.held_mw.items() if mw[unit] > SHOWN_MW}
        room_mw, ramp_room_mw = upper_mw, reach_mw
        for product, mw in held.items():
            room_mw, ramp_room_mw = room_mw - mw, ramp_room_mw - mw * self._share_of_ramp(product)
            name = "FRP" if product == "ramp" else product
            yield min(room_mw, ramp_room_mw), ("held", name, f"holds {mw:,.1f} MW of {name}")
        yield -np.inf, self._tie(unit)

    def _derate(self, unit: int) -> tuple[float, Reason]:
        mw = float(self.derated_mw[unit])
        return mw, ("offline", "outage", f"is derated to {mw:,.1f} MW" if mw else "is on outage")

    def _share_of_ramp(self, product: str) -> float:
        inputs = self.inputs
        return (
            1.0
            if product == "ramp"
            else inputs.settings.reserves.ramp_share * min(1, inputs.horizon.step_s / FMM_STEP_S)
        )

    def _upper_limit(self, unit: int, upper_mw: float) -> Reason:
        roster = self.inputs.roster
        if roster.is_staged[unit]:
            return "offline", "configuration", f"is in a configuration that ends at {upper_mw:,.1f} MW"
        if not roster.follows_rtd[unit]:
            return "other", "fixed schedule", f"is held to the {upper_mw:,.1f} MW that an earlier run scheduled"
        if roster.kind[unit] == "storage":
            return "stored_energy", "empty", f"has the stored energy for only {upper_mw:,.1f} MW"
        return "other", "upper limit", f"is limited to {upper_mw:,.1f} MW by an instruction or an energy limit"

    def _constraint_at(self, bus: int) -> Reason:
        """What takes most off the value of energy at this bus, against its value at the place that is explained."""
        worth = f"where energy is worth {dollars(self.cost[bus])}"
        islands = self.inputs.network.island_of_bus[:, self.t]
        if islands[bus] not in islands[self.weight > 0]:
            return "constraint", "another island", f"is in another island, {worth}"
        move = (np.arange(len(self.weight)) == bus) - self.weight
        parts = constraint_parts(self.duals, self.duals.model.injections, self.t, move)
        losses = float(move @ self.cost) - sum(part.amount for part in parts)
        if (worst := min(parts, key=lambda part: part.amount, default=None)) and worst.amount < min(losses, -NOTICED):
            return "constraint", worst.name, f"is behind {worst.name}, {worth}"
        return "other", "losses", f"is at a bus {worth} after losses"

    def _tie(self, unit: int) -> Reason:
        """For output that is in merit and within reach: the row that adds most to the cost of the unit's next MW."""
        duals, amounts = self.duals, dict[int, float]()
        summing_rows = duals.model.injections.summing_rows()[0]
        for block in duals.model.energy.output_blocks:
            if (column := int(block.variables.columns[unit, self.t])) != ABSENT:
                amounts |= duals.priced_rows(column, but=summing_rows)
        row = max(amounts, key=lambda row: amounts[row], default=None)
        if row is None or amounts[row] <= 0:
            return "other", "not dispatched", "is in merit in the pricing run, but not in the scheduling run"
        if cell_of(row, *duals.model.energy.storage_rows) or duals.place_of(row)[0] in _ENERGY_LIMITS:
            return "stored_energy", "kept for later", "keeps its energy for other intervals or for its awards"
        if cell_of(row, duals.model.ramping[-1].limit.rows):
            return "ramp_limited", "ramp down later", "could not ramp down in time for a later interval"
        if cell_of(row, duals.model.ramping[1].limit.rows):
            return "ramp_limited", "ramp rate", "is at its ramp rate"
        return "other", "own limit", f"is held by {duals.terms({row: amounts[row]})[0].limit}"
