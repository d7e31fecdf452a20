"""The whole log of a case."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from schemas.base import SYSTEM, FieldError, rfc3339
from schemas.capacity import CapacityRequirement
from schemas.codec import apply_order
from schemas.events import Bid, Bus, Event, Forecast, Network, Rules
from streams.errors import InputError
from streams.sources.case_times import DEFAULT_DAY, defined_at, midnight
from streams.sources.cost_curves import Bidder
from streams.sources.notes import Notes, listed
from streams.sources.pglib_uc.case import Case, read_case
from streams.sources.pglib_uc.units import BUS, initial_state, renewable_events, steady_spans, thermal_events

# Before the first run, and not before the latest start or stop that an initial state can tell of.
_KNOWN_BEFORE = timedelta(hours=1)
_MOST_EXTRA_HOURS = 72
# The library's reserve must be met. At the market's own $100, going short can be cheaper than a start.
_RESERVE_SCARCITY_PRICE = 1000


@dataclass(frozen=True)
class Options:
    start: datetime | None = None
    fleet_only: bool = False
    cost_scale: float = 1
    interpolate: bool = False


def import_events(path: Path, options: Options, notes: Notes) -> list[Event]:
    case = read_case(path, notes)
    start = options.start if options.fleet_only else options.start or _start_by_name(path, notes)
    at, bidder = defined_at(start), Bidder()
    events: list[Event] = [Network(at=at, buses=(Bus(id=BUS),))]
    for name, unit in sorted(case.thermal_generators.items()):
        try:
            events += thermal_events(name, unit, at, bidder, options.cost_scale)
        except FieldError as error:
            raise InputError(f"{path}: thermal_generators.{name}: {error}") from None
        if start:
            events += initial_state(name, unit, start - _KNOWN_BEFORE, start)
    _describe_fleet(case, [event for event in events if isinstance(event, Bid)], options.cost_scale, notes)
    settings: dict[str, Any] = {"day_ahead.design": "sequential", **bidder.settings(notes)}
    if start and not options.fleet_only:
        events += _hours(case, at, start, options.interpolate)
        _describe_hours(case, start, options.interpolate, notes)
        if case.time_periods > 24:
            settings["day_ahead.extra_hours"] = min(case.time_periods - 24, _MOST_EXTRA_HOURS)
        if any(case.reserves or ()):
            settings |= {"reserves.response_min": 60, "reserves.default_bids.kinds": ["thermal"]}
            settings["reserves.scarcity.spinning"] = _RESERVE_SCARCITY_PRICE
    else:
        notes.left_out.append("Demand and reserves: another log must give the load, of area 'main'.")
        if case.renewable_generators:
            notes.left_out.append(f"Renewables, which are series of its hours: {listed([*case.renewable_generators])}.")
        if not start:
            notes.left_out.append("The initial state, which --start adds.")
    return sorted([Rules.model_validate({"at": at, **settings}), *events], key=apply_order)


def _start_by_name(path: Path, notes: Notes) -> datetime:
    day = DEFAULT_DAY
    if named := re.search(r"(19[89]|20\d)\d-\d\d-\d\d", path.name):
        with suppress(ValueError):
            day = date.fromisoformat(named[0])
    notes.assumed.append(f"The first hour begins at midnight on {day}, Pacific time. --start moves it.")
    return midnight(day)


def _hours(case: Case, at: datetime, start: datetime, interpolate: bool) -> Iterator[Event]:
    def forecast(hourly_mw: Sequence[float], **subject: Any) -> Forecast:
        mw, hours = tuple(hourly_mw), len(hourly_mw)
        if interpolate:
            mw = tuple(np.interp((np.arange(12 * hours) + 0.5) / 12, np.arange(hours) + 0.5, mw).round(6).tolist())
        return Forecast(at=start - _KNOWN_BEFORE, start=start, step_min=5 if interpolate else 60, mw=mw, **subject)

    yield forecast(case.demand, area=BUS)
    for name, unit in sorted(case.renewable_generators.items()):
        yield from renewable_events(name, unit, at, start)
        yield forecast(unit.power_output_maximum, resource=name)
    for since, until, mw in steady_spans(case.reserves or (), start):
        if mw:
            yield CapacityRequirement(at=at, start=since, end=until, area=SYSTEM, product="spinning", mw=mw)


def _describe_fleet(case: Case, bids: Sequence[Bid], cost_scale: float, notes: Notes) -> None:
    units = case.thermal_generators.values()
    notes.read.append(
        f"Thermal units: {len(units):,}, of {sum(unit.power_output_maximum for unit in units):,.0f} MW. "
        f"Must-run: {sum(unit.must_run for unit in units):,}."
    )
    notes.assumed.append(
        "One bus and area, 'main'. A day-ahead run commits the units. Each bids its cost, and starts at once."
    )
    if cost_scale != 1:
        notes.assumed.append(f"Every cost is multiplied by {cost_scale:g}.")
    if bids and 0 < (median := float(np.median([bid.energy[-1][1] for bid in bids]))) < 1:
        notes.assumed.append(
            f"Costs are in dollars, though the median unit then bids {median:.2g} $/MWh. "
            "If they are in thousands, give --cost-scale 1000."
        )


def _describe_hours(case: Case, start: datetime, interpolate: bool, notes: Notes) -> None:
    notes.read.append(
        f"Hours: {case.time_periods}, from {rfc3339(start.timestamp())}. "
        f"Demand: {min(case.demand):,.0f} to {max(case.demand):,.0f} MW. "
        f"Renewable units: {len(case.renewable_generators):,}."
    )
    notes.assumed.append(
        "Forecasts are exact, and run in straight lines between the middles of the hours."
        if interpolate
        else "Forecasts are exact, and jump on the hour, which five-minute ramps may not follow. See --interpolate."
    )
    if case.time_periods > 24:
        notes.assumed.append("A day-ahead run binds one day, and looks ahead to the case's end, by at most three more.")
    if case.renewable_generators:
        notes.assumed.append("Renewables bid $0. They are wind unless their name says hydro, PV, CSP or solar.")
    if any(case.reserves or ()):
        notes.assumed.append("Reserve is spinning reserve, which thermal units offer for $0 and deliver in an hour.")
        notes.assumed.append(f"Reserve that is not met costs ${_RESERVE_SCARCITY_PRICE:,} a MW, so units start for it.")
