"""The whole log of a case."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from schemas.base import FieldError, rfc3339
from schemas.codec import apply_order
from schemas.errors import validated
from schemas.events import Event, Forecast, Rules
from streams.errors import InputError
from streams.sources.case_times import DEFAULT_DAY, defined_at, midnight
from streams.sources.cost_curves import Bidder
from streams.sources.matpower.case import Case
from streams.sources.matpower.fleet import fleet_events
from streams.sources.matpower.grid import Buses, grid_events, read_buses
from streams.sources.notes import Notes

_HARD_PENALTY = 100_000


@dataclass(frozen=True)
class Options:
    start: datetime | None = None
    minutes: int = 60
    steps: int | None = None
    fleet_only: bool = False
    market_penalties: bool = False


def import_events(path: Path, options: Options, notes: Notes) -> list[Event]:
    case, bidder = Case(path, notes), Bidder()
    start = options.start or midnight(DEFAULT_DAY)
    at = defined_at(start)
    buses = read_buses(case, notes)
    if not buses.in_service:
        raise InputError(f"{path}: every bus is isolated (type 4)")
    events = grid_events(case, buses, at, notes) + fleet_events(case, buses, at, options.steps, bidder, notes)
    settings = bidder.settings(notes)
    if options.fleet_only:
        notes.left_out.append("The load: another log must give each area's, which is spread as the case's is.")
        if buses.negative_load_mw:
            notes.left_out.append(f"Negative load: {-sum(buses.negative_load_mw.values()):,.1f} MW.")
    else:
        try:
            loads = list(_loads(buses, start, options.minutes))
        except FieldError as error:
            raise InputError(f"{path}: the load of an area: {error}") from None
        events += loads
        notes.read.append(f"Load: {sum(load.mw[0] for load in loads):,.1f} MW.")
        notes.assumed.append(f"The load holds for {options.minutes:,} minutes from {rfc3339(start.timestamp())}.")
        if not options.market_penalties:
            settings |= {f"penalties.{name}": _HARD_PENALTY for name in ("shortage", "surplus", "overload")}
            settings |= {f"penalties.scheduling.{name}": _HARD_PENALTY for name in ("shortage", "overload")}
            notes.assumed.append(
                f"Limits are hard: a shortage, surplus or overload costs {_HARD_PENALTY:,} $/MWh. "
                "--market-penalties keeps the market's prices for them."
            )
    case.report(notes)
    rules = [Rules.model_validate({"at": at, **settings})] if settings else []
    return sorted([*rules, *events], key=apply_order)


def _loads(buses: Buses, start: datetime, minutes: int) -> Iterator[Forecast]:
    by_area_mw: dict[str, list[float]] = defaultdict(list)
    for bus in buses.in_service.values():
        by_area_mw[bus.area].append(bus.load_share or 0)
    span = {"at": start - timedelta(days=2), "start": start, "step_min": minutes}
    for area, loads_mw in by_area_mw.items():
        yield validated(Forecast, {**span, "area": area, "mw": [math.fsum(loads_mw)]})
    # A share of an area's load cannot be negative.
    for name, mw in buses.negative_load_mw.items():
        yield validated(Forecast, {**span, "bus": name, "mw": [mw]})
