"""Starts and stops in binding intervals: what they cost, how soon they come, and the minimum times between them."""

import math
from functools import partial

import numpy as np

from flexreplay.auditing.costs import running_cost_per_h
from flexreplay.auditing.earlier_state import Commitments, State, is_scheduled_online
from flexreplay.auditing.facts import Array
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from flexreplay.auditing.time_offline import Switches, hottest_startup_min, in_tier, possible_start_costs
from flexreplay.auditing.tolerances import FLOAT_NOISE, HALF_CENT


class Starts:
    """Checks one market's runs, in order."""

    def __init__(self) -> None:
        self._commitments = Commitments()
        self._switches = Switches()
        self._ends_s: dict[str, float] = {}
        self._timers: dict[str, dict[str, tuple[State, int]]] = {}
        """By run and resource: its state, and the start of the run that last showed it."""

    def check(self, run: Run, ranges: Ranges) -> Array:
        """Return the start-up costs that are due, in dollars, `[resource, binding interval]`."""
        start_costs = np.zeros((len(run.names), run.binding))
        if self._ends_s.get(run.kind) != run.edges_s[0]:
            self._timers[run.kind] = {}
        self._ends_s[run.kind] = run.edges_s[run.binding]
        holds_capacity = (run.by_resource("capacity_awards") > 0).tolist()
        for row, unit in enumerate(run.resources):
            is_timed = unit.min_up_min or unit.min_down_min or unit.startup_min
            has_start_cost = any(bid and bid.startup_cost for bid in ranges.bids[row][: run.binding])
            is_limited = unit.max_starts_per_day is not None
            before = self._commitments.before(run, row) if is_timed or has_start_cost or is_limited else State()
            states = [State()] * run.binding
            if is_limited or unit.hot_startup_times or any(bid and bid.hot_startup_costs for bid in ranges.bids[row]):
                states = self._switches.follow(run, ranges, row, before)
            # RTD's are the starts and stops that happen.
            is_final = not (run.kind == "FMM" and run.facts.settings.rtd.enabled)
            if is_limited and is_final:
                self._switches.check_count(run, row, states, partial(self._is_ordered, run, ranges, row))
            if ranges.is_staged[row, 0] or ranges.is_inserted[row, 0]:
                run.audit.skip("starts", "costs of multi-stage units and of inserted bids", run.binding)
            else:
                start_costs[row] = _check_costs(run, ranges, row, before.online, states, holds_capacity[row])
            if run.kind == "FMM" and before.online is False and run.awards["online"][row, 0]:
                self._check_notice(run, ranges, row, states[0].since_s)
            if is_timed and is_final:
                self._check_minimum_times(run, ranges, row, before)
        self._commitments.record(run)
        return start_costs

    def _is_ordered(self, run: Run, ranges: Ranges, row: int, t: int) -> bool:
        """Whether anything but this market's own choice may have the unit online in this interval."""
        unit, facts, schedule = run.resources[row], run.facts, ranges.schedules[row][t]
        keys = [(), *((stage.id,) for stage in unit.configurations)]
        bids = (facts.in_force(ranges.bid_times_s[t : t + 1], "bid", unit.id, *key)[0] for key in keys)
        return bool(
            ranges.is_ordered[row, t]
            or any(bid and bid.self_schedule_mw for bid in bids)
            or (schedule and is_scheduled_online(schedule))
            or (run.kind != "DAM" and self._commitments.at("DAM", row, run.edges_s[t]) not in ([], [False]))
            or (run.kind == "RTD" and not facts.settings.fmm.enabled)
        )

    def _check_notice(self, run: Run, ranges: Ranges, row: int, stopped_s: float) -> None:
        """A start that no schedule asks for needs its start-up time, from the first run that could order it."""
        unit, start_s, bid, schedule = run.resources[row], run.edges_s[0], ranges.bids[row][0], ranges.schedules[row][0]
        is_asked_for = (
            ranges.is_steered[row, 0]
            or (bid and bid.self_schedule_mw)
            or (schedule and is_scheduled_online(schedule))
            or self._commitments.at("DAM", row, start_s) not in ([], [False])
        )
        first_s = min(self._commitments.first_real_time_s, run.at_s)
        off_min = (first_s - stopped_s) / 60 if stopped_s > -math.inf else 0
        early_min = in_tier(unit.hot_startup_times, unit.startup_min, off_min) - (start_s - first_s) / 60
        why = "starts sooner than its start-up time allows"
        run.require("starts", "awards", [unit.id], np.array([[early_min]]), why, where=not is_asked_for, unit="min")

    def _check_minimum_times(self, run: Run, ranges: Ranges, row: int, before: State) -> None:
        unit, timers, switched = run.resources[row], self._timers[run.kind], run.awards["online"][row].tolist()
        state, seen_s = timers.get(unit.id, (before, run.at_s))
        if state.online is None or run.facts.restated_s[unit.id] > seen_s:
            state = State(switched[0], -math.inf)
        for t, online in enumerate(switched[: run.binding]):
            if online == state.online:
                continue
            if online:
                least_min, why = max(
                    (unit.min_down_min, "starts inside its minimum down time"),
                    (hottest_startup_min(unit), "is offline for less than its start-up time"),
                )
            else:
                least_min, why = unit.min_up_min, "stops inside its minimum up time"
            early_min = least_min - (run.edges_s[t] - state.since_s) / 60
            if early_min > FLOAT_NOISE and (online or not ranges.is_forced_off[row, t]):
                run.breach("minimum times", "awards", run.edges_s[t], unit.id, early_min, "min", why)
            state = State(online, run.edges_s[t])
        run.audit.checked["minimum times"] += run.binding
        timers[unit.id] = state, run.at_s


def _check_costs(
    run: Run, ranges: Ranges, row: int, was_online: bool | None, states: list[State], holds_capacity: list[bool]
) -> list[float]:
    """bid_cost = running cost + start-up cost if it starts. Capacity bids, which are never negative, may add to it."""
    base_mw, hours = float(ranges.base_mw[row, 0]), run.step_s / 3600
    columns = (run.awards[name][row, : run.binding].tolist() for name in ("online", "mw", "bid_cost"))
    start_costs = []
    for t, (online, mw, bid_cost) in enumerate(zip(*columns, strict=True)):
        bid = ranges.bids[row][t]
        rest = bid_cost - online * running_cost_per_h(bid, base_mw, mw) * hours
        start_cost = 0.0
        if bid and online and not was_online:
            possible = possible_start_costs(bid, states[t].since_s, run.edges_s[t])
            start_cost = max((cost for cost in possible if cost < rest + HALF_CENT), default=possible[0])
            if len(possible) > 1:
                run.audit.skip("starts", "whether a start is hot or cold, where the time of its stop is unknown")
        due = (0.0, start_cost) if was_online is None else (start_cost,)
        error = min(cost - rest if holds_capacity[t] else abs(cost - rest) for cost in due)
        run.audit.checked["starts"] += 1
        if start_cost and was_online is None:
            run.audit.skip("starts", "whether a start is due, where the earlier state is unknown or in doubt")
        if error > HALF_CENT:
            is_unpaid = was_online is False and start_cost > 0 and rest < start_cost
            why = "starts without its start-up cost" if is_unpaid else "bid_cost is not what its bid gives"
            run.breach("starts", "awards", run.edges_s[t], run.names[row], error, "$", why)
        start_costs.append(start_cost if was_online is False or rest > start_cost - HALF_CENT else 0.0)
        was_online = online
    return start_costs
