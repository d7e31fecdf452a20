"""What depends on a unit's earlier starts and stops: the tier of a start, and the number of starts in a day."""

import math
from collections import Counter
from collections.abc import Callable

from flexreplay.auditing.earlier_state import State
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from schemas.event import Steps
from schemas.events import Bid, Resource


def in_tier(hot: Steps, cold: float, off_min: float) -> float:
    return next((value for under_min, value in hot if off_min < under_min), cold)


def hottest_startup_min(unit: Resource) -> float:
    return in_tier(unit.hot_startup_times, unit.startup_min, 0)


class Switches:
    """Follows the binding starts and stops of the units that have tiers of start or a limit on starts."""

    def __init__(self) -> None:
        self._latest: dict[tuple[str, str], tuple[State, int, float]] = {}
        """By run and resource: its state, and the start and binding end of the run that last showed it."""
        self._counts: Counter[tuple[str, str, float]] = Counter()

    def follow(self, run: Run, ranges: Ranges, row: int, before: State) -> list[State]:
        """Return the unit's state just before each binding interval."""
        name, states = run.names[row], []
        state, seen_s, end_s = self._latest.get((run.kind, name), (before, run.at_s, run.edges_s[0]))
        is_stale = run.facts.restated_s[name] > seen_s or end_s != run.edges_s[0]
        if is_stale or run.kind == "DAM" or state.online != before.online:
            state = before
        for t, online in enumerate(run.awards["online"][row, : run.binding].tolist()):
            states.append(State(state.online) if self._may_have_stopped_later(run, name, state) else state)
            if online != state.online:
                # The real-time markets see an outage or an order at different moments.
                is_disturbed = run.kind != "DAM" and (ranges.is_forced_off[row, t] or ranges.is_ordered[row, t])
                state = State(online, -math.inf if state.online is None or is_disturbed else run.edges_s[t])
        self._latest[run.kind, name] = state, run.at_s, run.edges_s[run.binding]
        return states

    def _may_have_stopped_later(self, run: Run, name: str, state: State) -> bool:
        """Whether RTD, which lets a unit finish ramping down, has not followed a stop of FMM's."""
        if run.kind != "FMM" or ("RTD", name) not in self._latest:
            return False
        dispatched, _, end_s = self._latest["RTD", name]
        return state.since_s < end_s and dispatched != state

    def check_count(self, run: Run, row: int, states: list[State], is_asked_for: Callable[[int], bool]) -> None:
        """Only a start that an order or a schedule asks for may break the limit."""
        unit = run.resources[row]
        if unit.max_starts_per_day is None:
            return
        run.audit.checked["starts"] += run.binding
        for t, state in enumerate(states):
            if state.online is False and run.awards["online"][row, t]:
                day = run.kind, unit.id, run.facts.day_start_s(run.edges_s[t])
                self._counts[day] += 1
                if (excess := self._counts[day] - unit.max_starts_per_day) > 0 and not is_asked_for(t):
                    why = "starts more often in a day than its limit allows"
                    run.breach("starts", "awards", run.edges_s[t], unit.id, excess, "starts", why)


def possible_start_costs(bid: Bid, stopped_s: float, start_s: float) -> list[float]:
    """The cost of the start's tier, or of every tier where the time of the stop is not known."""
    if stopped_s == -math.inf:
        return [*(cost for _, cost in bid.hot_startup_costs), bid.startup_cost]
    return [in_tier(bid.hot_startup_costs, bid.startup_cost, (start_s - stopped_s) / 60)]
