"""What changed for one interval since the last run of the same kind.

A change is news if the last run expected something else for this interval. It is `foreseen` if the last run expected
it, and it differs only from the interval before.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from clearing.book.spans import bounds_s
from clearing.core.arrays import Floats, sum_by
from clearing.core.tolerances import HALF_A_CENT
from clearing.hooks.cleared import Cleared
from clearing.results.explanation.answer import SHOWN_MW, dollars
from schemas.events import Outage

ChangeKind = Literal["load", "wind", "solar", "availability", "adjustment", "outage", "bid", "commitment", "output"]


@dataclass(frozen=True)
class Change:
    """`mw` is `after` less `before`, except for a bid, where those are prices and it is the MW that they concern.

    A figure is None where there is none, such as the limit of a line that has no outage.
    """

    kind: ChangeKind
    name: str
    mw: float | None
    before: float | None
    after: float | None
    words: str
    foreseen: bool = False


@dataclass(frozen=True)
class View:
    """One interval, as one run saw it."""

    cleared: Cleared
    t: int

    @classmethod
    def nearest(cls, cleared: Cleared, start_s: int) -> "View":
        horizon = cleared.inputs.horizon
        return cls(cleared, int(np.clip((start_s - horizon.start_s) // horizon.step_s, 0, horizon.intervals - 1)))

    @property
    def start_s(self) -> int:
        return self.cleared.inputs.horizon.starts_s[self.t]

    @property
    def net_load_mw(self) -> float:
        return float(self.cleared.inputs.net_load_mw[self.t])

    def shared_resources(self, other: "View") -> Iterator[tuple[str, int, int]]:
        """Each resource that both runs have, with its position in this one and in the other."""
        theirs = other.cleared.inputs.roster.position
        for name, unit in self.cleared.inputs.roster.position.items():
            if name in theirs:
                yield name, unit, theirs[name]

    def outages(self) -> dict[str, Outage]:
        """Those in force."""
        horizon = self.cleared.inputs.horizon
        known = (outage for outage in self.cleared.inputs.outages if not outage.cancelled)
        return {one.id: one for one in known if self.t in range(horizon.intervals)[horizon.touched(*bounds_s(one))]}


def changes_since(last: Cleared, now: View) -> list[Change]:
    """News first, and then what was foreseen, each with the largest first."""
    expected = View.nearest(last, now.start_s)
    found = [*_forecasts(expected, now), *_starting_outputs(last, now)]
    before = View.nearest(last, now.start_s - now.cleared.inputs.horizon.step_s)
    for compare in (_outages, _bids, _commitments):
        news = list(compare(expected, now, False))
        told = {change.name for change in news}
        found += [*news, *(change for change in compare(before, now, True) if change.name not in told)]
    return sorted(found, key=lambda change: (change.foreseen, -round(abs(change.mw or 0), 6), change.name))


def _moved(kind: ChangeKind, name: str, before_mw: float, after_mw: float, what: str) -> Iterator[Change]:
    if abs(after_mw - before_mw) > SHOWN_MW:
        words = f"{what} went from {before_mw:,.1f} to {after_mw:,.1f} MW"
        yield Change(kind, name, float(after_mw - before_mw), float(before_mw), float(after_mw), words)


def _by_area(view: View, bus_mw: Floats) -> dict[str, float]:
    grid = view.cleared.inputs.grid
    return dict(zip(grid.areas.tolist(), sum_by(grid.area_of_bus, bus_mw, len(grid.areas))[:, view.t], strict=True))


def _forecasts(old: View, new: View) -> Iterator[Change]:
    was, now = old.cleared.inputs, new.cleared.inputs
    loads = _by_area(old, was.load_mw)
    for area, mw in _by_area(new, now.load_mw).items():
        yield from _moved("load", area, loads.get(area, 0.0), mw, f"the load forecast of area {area}")
    added = _by_area(old, was.demand_mw - was.load_mw)
    for area, mw in _by_area(new, now.demand_mw - now.load_mw).items():
        yield from _moved("adjustment", area, added.get(area, 0.0), mw, f"what is added to the load of area {area}")
    for name, unit, old_unit in new.shared_resources(old):
        kind: ChangeKind = "wind" if now.roster.is_wind[unit] else "availability"
        kind = "solar" if now.roster.is_solar[unit] else kind
        both_mw = was.fleet.forecast_mw[old_unit, old.t], now.fleet.forecast_mw[unit, new.t]
        before_mw, after_mw = np.nan_to_num(both_mw, nan=now.roster.pmax_mw[unit] if kind == "availability" else 0.0)
        yield from _moved(kind, name, before_mw, after_mw, f"the forecast of {name}")


def _starting_outputs(last: Cleared, new: View) -> Iterator[Change]:
    """Resources that were measured away from where the last run had sent them."""
    inputs = new.cleared.inputs
    old = View.nearest(last, inputs.horizon.start_s - inputs.horizon.step_s)
    if inputs.horizon.run != "RTD" or old.start_s != inputs.horizon.start_s - inputs.horizon.step_s:
        return
    for name, unit, old_unit in new.shared_resources(old):
        if last.online[old_unit, old.t] and np.isnan(inputs.fleet.forecast_mw[unit, 0]):
            sent_mw, starting_mw = last.output_mw[old_unit, old.t], inputs.commitment.starting_mw[unit]
            yield from _moved("output", name, sent_mw, starting_mw, f"the output that {name} ramps from")


def _outages(old: View, new: View, foreseen: bool) -> Iterator[Change]:
    was, now, roster = old.outages(), new.outages(), new.cleared.inputs.roster
    known = {outage.id: outage for outage in old.cleared.inputs.outages}
    for key in sorted(was.keys() | now.keys()):
        outage = now.get(key) or was[key]
        if key in was and key in now and was[key].available_mw == now[key].available_mw:
            continue
        name = outage.resource or outage.branch or outage.transfer or ""
        whole_mw = float(roster.pmax_mw[roster.position[name]]) if outage.resource in roster.position else None
        before_mw, after_mw = (one[key].available_mw if key in one else whole_mw for one in (was, now))
        if key not in now:
            words = f"outage {key} of {name} ended"
        else:
            verb = "was revised" if key in was else "began" if key in known else "is newly known"
            words = f"outage {key} of {name} {verb}, and leaves {outage.available_mw:,.1f} MW"
        mw = None if before_mw is None or after_mw is None else after_mw - before_mw
        yield Change("outage", name, mw, before_mw, after_mw, words, foreseen)


def _bids(old: View, new: View, foreseen: bool) -> Iterator[Change]:
    was, now = old.cleared.inputs.fleet, new.cleared.inputs.fleet
    for name, unit, old_unit in new.shared_resources(old):
        cells = (was.offers, (old_unit, old.t)), (now.offers, (unit, new.t))
        low_mw, high_mw = now.roster.pmin_mw[unit], now.roster.pmax_mw[unit]
        tops_mw = [min(one.economic_max_mw[at], high_mw) if one.has_bid[at] else None for one, at in cells]
        if tops_mw[0] is None or tops_mw[1] is None:
            if tops_mw[0] is not None:
                yield Change("bid", name, float(tops_mw[0]), None, None, f"{name} no longer bids", foreseen)
            elif tops_mw[1] is not None:
                yield Change("bid", name, float(tops_mw[1]), None, None, f"{name} began to bid", foreseen)
            continue
        ends_mw = np.concatenate([[low_mw, high_mw], *(one.curves.ends_mw[at] for one, at in cells)])
        edges_mw = np.unique(np.clip(ends_mw, low_mw, max(low_mw, min(tops_mw[0], tops_mw[1]))))
        before, after = (
            one.curves.price[at][np.searchsorted(one.curves.ends_mw[at][:-1], edges_mw[1:])] for one, at in cells
        )
        if mw := float((widths_mw := np.diff(edges_mw) * (np.abs(after - before) > HALF_A_CENT)).sum()):
            prices = float(widths_mw @ before / mw), float(widths_mw @ after / mw)
            words = f"{name}'s bid for {mw:,.1f} MW went from {dollars(prices[0])} to {dollars(prices[1])} on average"
            yield Change("bid", name, mw, *prices, words, foreseen)
        floors_mw = [float(np.nan_to_num(one.self_schedule_mw[at])) for one, at in cells]
        for what, (from_mw, to_mw) in (("bid's upper end", (tops_mw[0], tops_mw[1])), ("self-schedule", floors_mw)):
            if abs(to_mw - from_mw) > SHOWN_MW:
                words = f"{name}'s {what} went from {from_mw:,.1f} to {to_mw:,.1f} MW"
                yield Change("bid", name, float(abs(to_mw - from_mw)), None, None, words, foreseen)


def _commitments(old: View, new: View, foreseen: bool) -> Iterator[Change]:
    was, now = old.cleared, new.cleared
    for name, unit, old_unit in new.shared_resources(old):
        is_online = now.online[unit, new.t]
        if now.inputs.fleet.committable[unit] and is_online != was.online[old_unit, old.t]:
            before_mw, after_mw = float(was.output_mw[old_unit, old.t]), float(now.output_mw[unit, new.t])
            if is_online:
                words = f"{name} started" if foreseen else f"{name} is online, where the last run had it offline"
            else:
                words = f"{name} stopped" if foreseen else f"{name} is offline, where the last run had it online"
            yield Change("commitment", name, after_mw - before_mw, before_mw, after_mw, words, foreseen)
