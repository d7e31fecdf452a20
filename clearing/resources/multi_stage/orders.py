"""What a multi-stage generator (MSG) has been told about its configuration, and which moves it can make."""

from dataclasses import dataclass

import numpy as np

from clearing.core.horizon import HOUR_S
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.commitment import CommitmentInputs
from clearing.inputs.fleet import Fleet
from clearing.inputs.orders import UnitOrders, unit_orders
from clearing.inputs.situation import Situation
from clearing.inputs.starting_status import starting_schedule
from clearing.resources.multi_stage.plant import OFFLINE, Move, Plant
from clearing.resources.multi_stage.ranges import Ranges
from clearing.state.multi_stage import StageHistory
from clearing.state.status import LONG_AGO_S


@dataclass(frozen=True)
class Step:
    """One unit in one interval."""

    start_s: int
    available: list[int]
    wanted: list[int]
    """The available configurations that meet its orders."""
    scheduled: int | None
    planned: int | None
    """What an earlier run decided for good; it may be OFFLINE."""
    planned_from: int | None
    """Where that run had it in the interval before."""
    online: bool | None
    """What the rules for all units ask of it."""
    is_settled: bool
    """Whether an earlier run decided that, having seen to the unit's up and down times."""
    may_start: bool
    may_stop: bool
    ordered: int | None = None
    """The configuration that short-term unit commitment ordered."""


class StageOrders:
    def __init__(
        self, unit: int, plant: Plant, ranges: Ranges, fleet: Fleet, commitment: CommitmentInputs, situation: Situation
    ) -> None:
        self.unit, self.plant, self.situation, self._ranges = unit, plant, situation, ranges
        self.own = list(plant.numbers[unit].values())
        self._has_bid = fleet.offers.has_bid[unit]
        horizon, state, name = situation.horizon, situation.state, situation.roster.names[unit]
        self.history, self._day_ahead = state.stages.real_time.get(name), state.stages.day_ahead.get(name)
        if horizon.run == "DAM":
            self._day_ahead = None
        orders = unit_orders(unit, fleet, situation.book, state, horizon, situation.settings)

        self.was: int | None = None
        """The configuration just before the horizon, or OFFLINE; None where nobody knows."""
        self.came_from: int | None = None
        self.since_s, self.switched_s, self.was_online = LONG_AGO_S, LONG_AGO_S, None
        if orders.status:
            self.switched_s, self.was_online = orders.status.at(horizon.start_s - 1)
            self.was = None if self.was_online else OFFLINE
        if self.was_online and (known := _starting_history(name, situation)):
            index, changes = known.index_at(horizon.start_s - 1), known.changes
            self.since_s, self.was = changes[index][0], plant.number(unit, changes[index][1])
            self.came_from = plant.number(unit, changes[index - 1][1]) if index else None

        rises = [(a, b) for a in self.own for b in self.own if plant.pmax_mw[b] > plant.pmax_mw[a]]
        is_fast = any(self._is_fast(*ends) for ends in rises if ends in plant.moves)
        self._schedule_is_a_floor = is_fast and horizon.run != "DAM" and situation.settings.fmm.enabled
        self._wanted_beyond = [] if horizon.run == "DAM" else state.short_term.wanted_after(name, horizon.end_s)
        self.steps = [self._step(t, orders, commitment) for t in range(horizon.intervals)]

    def is_released(self, t: int, configuration: int) -> bool:
        """Whether it leaves this configuration whatever its timers say."""
        step = self.steps[t]
        is_planned = step.planned_from == configuration and step.planned not in (None, configuration)
        return is_planned or configuration not in step.available

    def exits(self, t: int, node: int) -> list[int]:
        """Where it can go from a configuration, or from OFFLINE, if the timers begun within the horizon allow."""
        step, plant = self.steps[t], self.plant
        targets = [to for to in step.available if (node, to) in plant.moves]
        if node == OFFLINE:
            return targets if step.may_start else []
        stops = [OFFLINE] if step.may_stop and (node, OFFLINE) in plant.moves else []
        if node not in step.available:
            nearest = sorted(step.available, key=lambda to: abs(plant.pmax_mw[to] - plant.pmax_mw[node]))[:1]
            targets, stops = targets or nearest, stops if step.available else [OFFLINE]
        if not self.is_released(t, node):
            held_s = step.start_s - (self.since_s if node == self.was else LONG_AGO_S)
            return [to for to in targets + stops if held_s >= self.least_stay_s(node, to)]
        planned = [step.planned] if step.planned is not None and step.planned_from == node else []
        return sorted({*targets, *stops, *planned})

    def least_stay_s(self, node: int, to: int) -> float:
        """A transition is ordered from within the old configuration, so its time passes there."""
        return max(float(self.plant.min_up_s[node]), self.plant.moves.get((node, to), Move()).time_s)

    def has_notice(self, t: int, node: int, to: int) -> bool:
        """Whether an order given by this run, or the schedule, leaves time for the move."""
        step, time_s = self.steps[t], self.plant.moves.get((node, to), Move()).time_s
        is_scheduled = t > 0 and step.scheduled == to != self.steps[t - 1].scheduled
        is_ordered = is_scheduled or step.ordered == to
        return is_ordered or time_s == 0 or step.start_s >= self.situation.horizon.run_at_s + time_s

    def is_choice(self, t: int, node: int, to: int) -> bool:
        """Whether this run may make the move for the sake of cost."""
        if OFFLINE in (node, to) or node not in self.steps[t].available:
            return True
        is_up = self.plant.pmax_mw[to] > self.plant.pmax_mw[node]
        is_in_time = self.situation.horizon.run == "DAM" or not is_up or self._is_fast(node, to)
        is_in_time = is_in_time and (is_up or self._is_back_in_time(t, node, to))
        return bool(self._has_bid[t]) and is_in_time and self.has_notice(t, node, to)

    def _is_back_in_time(self, t: int, node: int, to: int) -> bool:
        """Whether it could return from this move down before STUC needs more of it, beyond the horizon."""
        horizon, plant = self.situation.horizon, self.plant
        back_s = self.steps[t].start_s + self.least_stay_s(to, node) if self._is_fast(to, node) else np.inf
        for span in self._wanted_beyond:
            needed = plant.number(self.unit, span.configuration)
            is_larger = needed not in (None, OFFLINE) and plant.pmax_mw[needed] > plant.pmax_mw[to]
            if is_larger and max(span.start_s, horizon.end_s) < back_s:
                return False
        return True

    def _is_fast(self, node: int, to: int) -> bool:
        time_s = self.plant.moves.get((node, to), Move()).time_s + self.plant.min_up_s[to]
        return bool(time_s <= self.situation.settings.fmm.start_limit_min * 60)

    def _step(self, t: int, orders: UnitOrders, commitment: CommitmentInputs) -> Step:
        ranges, cell, start_s = self._ranges, (self.unit, t), self.situation.horizon.starts_s[t]
        available = [c for c in self.own if ranges.available[c, t]]
        scheduled = next((c for c in self.own if ranges.is_scheduled[c, t]), None)
        if scheduled is None and self._day_ahead and start_s < self._day_ahead.planned_until_s:
            scheduled = self._in(self._day_ahead, start_s)
        scheduled = None if scheduled == OFFLINE else scheduled

        must, may = bool(commitment.must_be_online[cell]), bool(commitment.may_be_online[cell])
        planned = planned_from = None
        if self.history and start_s < self._decided_until_s(self.history):
            planned, planned_from = self._in(self.history, start_s), self._in(self.history, start_s - 1)
            if planned not in ([OFFLINE] if not may else available):
                planned = None
        must |= planned not in (None, OFFLINE)
        wanted, ordered = self._wanted(t, available, scheduled), self._ordered_short_term(start_s)
        return Step(
            start_s,
            available,
            [ordered] if ordered is not None and ordered in wanted else wanted,
            scheduled,
            planned,
            planned_from,
            online=True if must else None if may else False,
            is_settled=t < orders.settled,
            may_start=must or (may and bool(commitment.may_start[cell])),
            may_stop=not may or (not must and bool(commitment.may_stop[cell])),
            ordered=ordered,
        )

    def _ordered_short_term(self, time_s: int) -> int | None:
        situation = self.situation
        name = situation.state.short_term.configuration_at(situation.roster.names[self.unit], time_s)
        return None if name is None or situation.horizon.run == "DAM" else self.plant.number(self.unit, name)

    def _wanted(self, t: int, available: list[int], scheduled: int | None) -> list[int]:
        """The configurations that suit the ordered output first, then a self-schedule, and then the schedule."""
        ranges, pmax_mw = self._ranges, self.plant.pmax_mw
        least_miss_mw = min((ranges.miss_mw[c, t] for c in available), default=0.0)
        wanted = [c for c in available if ranges.miss_mw[c, t] <= least_miss_mw + MW_TOLERANCE]
        own_floor_mw = max((pmax_mw[c] for c in available if ranges.bids.self_schedule_mw[c, t] > 0), default=0.0)
        wanted = [c for c in wanted if pmax_mw[c] >= own_floor_mw] or wanted
        if scheduled is None:
            return wanted
        is_floor = self._schedule_is_a_floor and self._has_bid[t]
        obedient = [c for c in wanted if c == scheduled or (is_floor and pmax_mw[c] > pmax_mw[scheduled])]
        return obedient or sorted(wanted, key=lambda c: abs(pmax_mw[c] - pmax_mw[scheduled]))[:1]

    def _decided_until_s(self, history: StageHistory) -> float:
        horizon = self.situation.horizon
        if horizon.run == "FMM":
            return min(history.planned_until_s, max(horizon.binding_start_s, history.firm_until_s))
        return history.planned_until_s if horizon.run == "RTD" else -np.inf

    def _in(self, history: StageHistory, time_s: float) -> int | None:
        return self.plant.number(self.unit, history.at(time_s)[1])


def _starting_history(name: str, situation: Situation) -> StageHistory | None:
    """The best source that has an online unit in some configuration just before the horizon."""
    state, horizon = situation.state, situation.horizon
    actual, plan = state.stages.real_time.get(name), state.stages.day_ahead.get(name)
    plan = plan if plan and plan.planned_until_s >= horizon.start_s else None
    schedule = starting_schedule(name, situation.book, horizon.start_s)
    scheduled = StageHistory([(LONG_AGO_S, schedule.configuration)]) if schedule else None
    sources = [actual, plan, scheduled]
    if horizon.run == "DAM" and actual and plan:
        # What was measured or dispatched stands, unless the last day-ahead run planned a change after it.
        if state.has_real_time:
            is_latest = max(actual.planned_until_s, horizon.run_at_s) > horizon.start_s - HOUR_S
        else:
            is_latest = name in state.measured_mw.get("DAM", ())
            is_latest = is_latest and state.measured_s[name] >= plan.at(horizon.start_s - 1)[0]
        sources = sources if is_latest else [plan, actual]
    return next((known for known in sources if known and known.at(horizon.start_s - 1)[1] is not None), None)
