"""What a run was free to choose for each resource, and so what bid cost recovery may count."""

from dataclasses import dataclass

import numpy as np

from flexreplay.auditing.costs import running_cost_per_h
from flexreplay.auditing.earlier_state import is_scheduled_online
from flexreplay.auditing.facts import Array
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from schemas.events import Bid


@dataclass(frozen=True)
class Choice:
    """One binding interval of one run. Arrays are by resource."""

    start_s: int
    mw: Array
    online: Array
    lmp: Array
    bids: list[Bid | None]
    base_mw: Array
    floor_mw: Array
    ceiling_mw: Array
    is_fixed: Array
    """The run had no choice."""
    is_self_committed: Array
    is_steered: Array
    start_cost: Array
    capacity_cost_per_h: Array
    holds_capacity: Array

    def clip(self, mw: Array | float) -> Array:
        return np.clip(mw, self.floor_mw, self.ceiling_mw)

    def cost_per_h(self, mw: Array, online: Array) -> Array:
        return _cost_per_h(self.bids, self.base_mw, mw, online)

    def added_cost_per_h(self, from_mw: Array | float, was_online: Array | bool) -> Array:
        """cost(clip(mw)) - cost(clip(from_mw))"""
        now = self.cost_per_h(self.clip(self.mw), self.online)
        return np.where(
            self.is_fixed, 0, now - self.cost_per_h(self.clip(from_mw), self.is_self_committed | was_online)
        )


def _cost_per_h(bids: list[Bid | None], base_mw: Array, mw: Array, online: Array) -> Array:
    cells = zip(bids, base_mw.tolist(), mw.tolist(), online.tolist(), strict=True)
    return np.array([running_cost_per_h(bid, base, output) if is_on else 0.0 for bid, base, output, is_on in cells])


def choice_of(run: Run, ranges: Ranges, t: int, start_cost: Array, earlier: list[Choice]) -> Choice:
    """`earlier` is what the markets before this one chose for the interval."""
    mw, online, base_mw = run.awards["mw"][:, t], run.awards["online"][:, t], ranges.base_mw[:, 0]
    bids, schedules = [own[t] for own in ranges.bids], [own[t] for own in ranges.schedules]
    is_committable = np.array(
        [
            bool(unit.pmin_mw > 0 or unit.min_up_min or unit.min_down_min or unit.startup_min)
            or bool(bid and (bid.min_load_cost or bid.startup_cost))
            for unit, bid in zip(run.resources, bids, strict=True)
        ]
    )
    is_self_committed = np.array([bool(bid and (bid.self_schedule_mw or 0) > 0) for bid in bids])
    is_self_committed |= np.array([bool(one and is_scheduled_online(one)) for one in schedules])
    is_self_committed |= ~is_committable | (run.kind == "RTD" and not earlier)
    is_expected = np.any([is_self_committed, *(choice.online for choice in earlier)], axis=0)
    is_fixed = np.array([bid is None for bid in bids]) | ranges.is_forced_off[:, t] | (is_expected & ~online)

    may_be_off = ~is_self_committed
    ceiling_mw = np.maximum(ranges.upper_mw[:, t], np.where(may_be_off, np.maximum(mw, 0), mw))
    self_schedule_mw = np.array([bid and bid.self_schedule_mw for bid in bids], float)
    floor_mw = np.minimum(np.fmax(ranges.lower_mw[:, t], self_schedule_mw), ceiling_mw)
    return Choice(
        start_s=int(run.edges_s[t]),
        mw=mw,
        online=online,
        lmp=run.prices["lmp"][[run.bus_position[unit.bus] for unit in run.resources], t],
        bids=bids,
        base_mw=base_mw,
        floor_mw=np.where(is_fixed, mw, np.where(may_be_off, np.minimum(floor_mw, 0), floor_mw)),
        ceiling_mw=np.where(is_fixed, mw, ceiling_mw),
        is_fixed=is_fixed,
        is_self_committed=is_self_committed,
        is_steered=ranges.is_steered[:, t],
        start_cost=start_cost,
        capacity_cost_per_h=(run.awards["bid_cost"][:, t] - start_cost) * 3600 / run.step_s
        - _cost_per_h(bids, base_mw, mw, online),
        holds_capacity=run.by_resource("capacity_awards")[:, t] > 0,
    )
