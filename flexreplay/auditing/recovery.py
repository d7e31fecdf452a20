"""Bid cost recovery is due: it is the day's bid cost less revenue on what the market chose, where that is positive.

docs/market/settlement.md has the rule. The tables do not say whether an interval's forecast movement counts, so each
shortfall is a pair, the least and the most that it can be, and the payment must lie between them.
"""

from collections import Counter, defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from flexreplay.auditing.choices import Choice, choice_of
from flexreplay.auditing.facts import MEMORY_S, Array
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import HALF_CENT
from schemas.capacity import CapacityProduct

_MARKETS = ("DAM", "FMM", "RTD")
_STAGES = ("day_ahead", "real_time")
_MARK_S = 300
_ROUNDED_ROWS = 4
"""How many rows of an interval, each rounded to the cent, a shortfall may take in."""
_REVENUE = {
    **{f"dam_{product}": "day-ahead capacity" for product in get_args(CapacityProduct)},
    **{
        charge: "real-time capacity"
        for product in get_args(CapacityProduct)
        for charge in (f"fmm_{product}", f"rtd_{product}", f"{product}_release")
    },
    **{f"{market}_ramp_{way}": "ramp" for market in ("fmm", "rtd") for way in ("up", "down")},
    **dict.fromkeys(("fmm_movement", "rtd_movement"), "movement"),
}
_UNKNOWN = np.array([[-np.inf], [np.inf]])


@dataclass
class _Stage:
    """One stage's totals for a trade day. Shortfalls are in dollars, `[least or most, resource]`."""

    shortfall: Array
    waiting_start: Array
    """The cost of each unit's latest start, until the unit has run."""
    counted_start: Array
    """The same once it has, until it stops."""

    @classmethod
    def of(cls, resources: int) -> "_Stage":
        return cls(np.zeros((2, resources)), np.zeros(resources), np.zeros(resources))

    def add(self, shortfall: Array, did_not_run: Array) -> None:
        self.shortfall += np.where(did_not_run, np.minimum(shortfall, 0), shortfall)

    def count_starts(self, cost: Array, online: Array, did_not_run: Array, is_not_chosen: Array) -> None:
        goes_on = online & (cost == 0)
        self.shortfall -= self.counted_start * (goes_on & is_not_chosen)
        self.counted_start *= goes_on & ~is_not_chosen
        waiting = (self.waiting_start * goes_on + cost) * ~is_not_chosen
        self.shortfall += waiting * ~did_not_run
        self.counted_start += waiting * ~did_not_run
        self.waiting_start = waiting * did_not_run


@dataclass
class _Day:
    run: Run
    """The last run that delivered an interval of it."""
    stages: dict[str, _Stage]
    moved_mwh: Array
    """`[down or up, resource]`: how far real time took each from its day-ahead schedule."""
    bought_back: Array
    """The positive real-time shortfalls of the intervals in which it went down."""
    is_energy_limited: Array
    intervals: int = 0
    is_known: bool = True


@dataclass
class Recovery:
    """Follows one market's runs, and checks its payments after the last."""

    _choices: dict[str, dict[int, Choice]] = field(default_factory=lambda: {kind: {} for kind in _MARKETS})
    _days: dict[float, _Day] = field(default_factory=dict)
    _paid: dict[float, Counter[tuple[str, str]]] = field(default_factory=lambda: defaultdict(Counter))
    _unknown_days_s: set[float] = field(default_factory=set)
    _undelivered_s: Counter[float] = field(default_factory=Counter)
    """By day: the seconds that the day-ahead run planned and real time did not reach."""

    def note_payments(self, run: Run) -> None:
        for day_s, party, charge, amount in run.rows("settlement", "interval_start", "party", "charge", "amount"):
            if charge.endswith(("_bid_cost_recovery", "_uplift")):
                self._paid[day_s][charge, party] += amount

    def note_unknown(self, run: Run) -> None:
        """A run failed, was missed or is not whole, so the audit cannot tell what its day delivered."""
        starts_s = run.rows("runs", "interval_start") + run.rows("alerts", "interval_start")
        self._unknown_days_s |= {run.facts.day_start_s(start_s) for (start_s,) in starts_s}

    def add(self, run: Run, ranges: Ranges, start_costs: Array) -> None:
        settings, own = run.facts.settings, self._choices[run.kind]
        if not run.names:
            return
        last = "RTD" if settings.rtd.enabled else "FMM" if settings.fmm.enabled else "DAM"
        for t, start_s in enumerate(run.edges_s[: run.binding].astype(int).tolist()):
            found = {kind: self._choices[kind].get(start_s) for kind in _MARKETS[: _MARKETS.index(run.kind)]}
            chosen = {kind: choice for kind, choice in found.items() if choice}
            day = self._day(run, ranges, start_s) if run.kind == last else None
            if any(len(choice.mw) != len(run.names) for choice in chosen.values()):
                self._unknown_days_s.add(run.facts.day_start_s(start_s))
                continue
            chosen[run.kind] = choice_of(run, ranges, t, start_costs[:, t], list(chosen.values()))
            if "DAM" in chosen and last != "DAM" and run.kind in ("DAM", last):
                self._undelivered_s[run.facts.day_start_s(start_s)] += -run.step_s if day else run.step_s
            if not day:
                own |= dict.fromkeys(range(start_s, start_s + run.step_s, _MARK_S), chosen[run.kind])
            elif day.is_known:
                _deliver(day, run, chosen)
        while own and (oldest_s := next(iter(own))) < run.at_s - MEMORY_S:
            del own[oldest_s]

    def _day(self, run: Run, ranges: Ranges, start_s: int) -> _Day:
        day_s, count, settings = run.facts.day_start_s(start_s), len(run.names), run.facts.settings.settlement
        if day_s not in self._days:
            stages = {name: _Stage.of(count) for name in _STAGES}
            self._days[day_s] = _Day(run, stages, np.zeros((2, count)), np.zeros((2, count)), np.zeros(count, bool))
            self._allow_earlier_starts(stages["day_ahead"], int(day_s), start_s)
        day = self._days[day_s]
        day.is_known &= count == len(day.run.names)
        day.is_known &= settings.enabled and settings.bid_cost_recovery and not settings.recover_undelivered
        if day.is_known:
            has_limit = np.array([("daily_energy_limit", name) in run.facts.spans for name in run.names])
            day.is_energy_limited |= ranges.is_energy_limited[:, 0] | has_limit
        day.run = run
        return day

    def _allow_earlier_starts(self, stage: _Stage, day_s: int, first_s: int) -> None:
        """A day-ahead start may count although the replay's real time begins after it."""
        for start_s in range(day_s, first_s, _MARK_S):
            if (choice := self._choices["DAM"].get(start_s)) and choice.start_s == start_s:
                stage.shortfall[1, : len(choice.start_cost)] += choice.start_cost

    def check(self, metered: Container[str | None]) -> None:
        for day_s, day in self._days.items():
            run = day.run
            if not day.is_known or day_s in self._unknown_days_s:
                why = "days with a missing run or an added resource, or under other settlement rules"
                run.audit.skip("recovery", why)
                continue
            # A day that has no daily row may not have closed, and then owes nothing yet.
            paid, tolerance = self._paid[day_s], HALF_CENT * (1 + _ROUNDED_ROWS * day.intervals)
            for stage, shortfall in _shortfalls(day).items():
                if stage == "day_ahead" and self._undelivered_s[day_s] > 0:
                    run.audit.skip("recovery", "day-ahead recovery on days that real time covers only in part")
                    continue
                charge = f"{stage}_bid_cost_recovery"
                for name, least, most in zip(run.names, *np.maximum(shortfall, 0).tolist(), strict=True):
                    if name in metered or most == np.inf:
                        run.audit.skip("recovery", "resources that are metered, or steered by more than their bid")
                        continue
                    run.audit.checked["recovery"] += 1
                    if (excess := paid[charge, name] - most) > tolerance:
                        run.breach("recovery", "settlement", day_s, name, excess, "$", f"{charge} is more than is due")
                    elif (lack := least - paid[charge, name]) > tolerance and (paid or day_s < max(self._days)):
                        run.breach("recovery", "settlement", day_s, name, lack, "$", f"{charge} is less than is due")


def _shortfalls(day: _Day) -> dict[str, Array]:
    """What storage and limited hydro buy back and never sell was not there, so its share of their loss is left out."""
    down_mwh, up_mwh = day.moved_mwh
    share = np.maximum(down_mwh - up_mwh, 0) / np.where(down_mwh > 0, down_mwh, 1) * day.is_energy_limited
    # For a store that holds only if more than the market changed its energy, so it lowers only the least.
    share = share * np.array([(True, unit.daily_energy_mwh is not None) for unit in day.run.resources]).T
    day_ahead, real_time = (day.stages[name].shortfall for name in _STAGES)
    return dict(zip(_STAGES, (day_ahead, real_time - share * day.bought_back[::-1]), strict=True))


def _deliver(day: _Day, run: Run, chosen: dict[str, Choice]) -> None:
    last, planned, hours = chosen[run.kind], chosen.get("DAM"), run.step_s / 3600
    revenue, did_not_run = _revenue(run, last.start_s), last.is_fixed & ~last.online
    day.intervals += 1
    if planned:
        stage, chosen_mw = day.stages["day_ahead"], planned.clip(planned.mw) - planned.clip(0)
        per_h = planned.added_cost_per_h(0, False) + planned.capacity_cost_per_h - chosen_mw * planned.lmp
        stage.add(per_h * hours - revenue["day-ahead capacity"], did_not_run)
        start_cost = planned.start_cost * (planned.start_s == last.start_s)
        stage.count_starts(start_cost, planned.online, did_not_run, planned.is_self_committed)
    if run.kind != "DAM":
        _deliver_real_time(day, last, chosen.get("FMM", last), planned, hours, revenue)
    is_steered = np.any([choice.is_steered for choice in chosen.values()], axis=0)
    for stage in day.stages.values():
        stage.shortfall[:, is_steered] = _UNKNOWN


def _deliver_real_time(
    day: _Day, last: Choice, first: Choice, planned: Choice | None, hours: float, revenue: dict[str, Array]
) -> None:
    planned_mw, was_online = (planned.mw, planned.online) if planned else (0.0, False)
    moved_mw = last.clip(last.mw) - last.clip(planned_mw)
    first_mw = last.clip(first.mw) - last.clip(first.clip(planned_mw))
    energy_pay_per_h = first_mw * first.lmp + (moved_mw - first_mw) * last.lmp
    per_h = last.added_cost_per_h(planned_mw, was_online) + last.capacity_cost_per_h - energy_pay_per_h
    with_movement, without = revenue["ramp"] + revenue["movement"], np.maximum(revenue["ramp"], 0)
    with_movement = np.where(last.floor_mw < last.ceiling_mw, with_movement, without)
    shortfall = per_h * hours - revenue["real-time capacity"] + np.sort([-with_movement, -without], axis=0)

    stage, did_not_run = day.stages["real_time"], last.is_fixed & ~last.online
    stage.add(shortfall, did_not_run)
    stage.count_starts(last.start_cost, last.online, did_not_run, last.is_self_committed | was_online)
    if planned:
        stage.shortfall[0, planned.holds_capacity] = -np.inf  # its day-ahead reserves' cost is taken off, on later bids
    day.moved_mwh += np.maximum([-moved_mw, moved_mw], 0) * hours
    day.bought_back += np.maximum(shortfall, 0) * (moved_mw < 0)


def _revenue(run: Run, start_s: int) -> dict[str, Array]:
    """What the interval's settlement rows pay each resource for all but energy."""
    revenue = {kind: np.zeros(len(run.names)) for kind in _REVENUE.values()}
    for at_s, party, charge, amount in run.rows("settlement", "interval_start", "party", "charge", "amount"):
        if at_s == start_s and charge in _REVENUE and party in run.position:
            revenue[_REVENUE[charge]][run.position[party]] += amount
    return revenue
