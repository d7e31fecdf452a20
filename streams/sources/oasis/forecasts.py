"""Forecasts and actuals of load, wind and solar."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal

from schemas.events import Bid, Event, Forecast, Resource
from streams.sources.case_times import DEFINED_AT
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes, listed
from streams.sources.oasis.areas import area_of, model_areas
from streams.sources.oasis.intervals import RUNS, Interval, Values, coverage, interval_of
from streams.sources.oasis.options import Options
from streams.sources.oasis.publication import utc
from streams.sources.oasis.records import Record

_CAISO_HUBS = ("NP15", "SP15", "ZP26")
_KINDS: dict[str, Literal["solar", "wind"]] = {"SOLAR": "solar", "WIND": "wind"}
# Above any hub's output and the same in every log, so that only the forecast limits a hub.
_HUB_PMAX_MW = 50_000
_EARLIEST_FIRST = (*RUNS[: RUNS.index("FMM")], "advisory FMM", "FMM", "advisory RTD", "RTD", "ACTUAL")

Series = dict[Interval, float]


class Loads:
    def __init__(self) -> None:
        self._values: Values[str] = Values("loads")

    def add(self, record: Record) -> None:
        if "BAA_GRP_ID" in record.fields or record.code("REPORT") == "SLD_ADV_FCST":
            run, start_s, end_s = interval_of(record, ("FMM", "RTD"))
            interval = Interval(f"advisory {run}", start_s, end_s)
        else:
            interval = interval_of(record, RUNS)
        self._values.add(area_of(record), interval, record, "MW", "VALUE")

    def events(self, options: Options, names: NameMap, notes: Notes) -> Iterator[Event]:
        by_area = self._values.by_key
        for area, parts in model_areas(by_area, "load", names, notes).items():
            load_mw = _summed([by_area[part] for part in parts], area, notes)
            yield from _forecasts("area", area, f"load of {' + '.join(parts)}", load_mw, options, notes)
        self._values.report(notes)


class Renewables:
    def __init__(self) -> None:
        self._values: Values[tuple[str, str]] = Values("wind and solar")

    def add(self, record: Record) -> None:
        kind = record.text("RENEWABLE_TYPE").upper()
        if kind not in _KINDS:
            raise record.error("RENEWABLE_TYPE", f"{kind[:40]!r} is not Solar or Wind")
        self._values.add((record.name("TRADING_HUB").upper(), kind), interval_of(record, RUNS), record, "MW", "VALUE")

    def events(self, options: Options, names: NameMap, notes: Notes) -> Iterator[Event]:
        outside = {f"{hub} {kind.title()}": (hub, kind) for hub, kind in sorted(self._values.by_key)}
        # Beside a fleet's own wind and solar, a resource for an unmapped hub would be supply that does not exist.
        has_own_fleet = any(names.find("resource", name) for name in outside)
        parts: dict[str, list[str]] = defaultdict(list)
        unmapped = []
        for name, (hub, kind) in outside.items():
            bus = names.find("node", hub) or (options.bus if hub in _CAISO_HUBS else None)
            if resource := names.find("resource", name):
                parts[resource].append(name)
            elif bus and not has_own_fleet:
                parts[name].append(name)
                if options.definitions:
                    yield from hub_definitions(name, _KINDS[kind], bus)
            else:
                unmapped.append(name)
        negative = 0
        for resource, hubs in parts.items():
            output_mw = _summed([self._values.by_key[outside[name]] for name in hubs], resource, notes)
            negative += sum(mw < 0 for mw in output_mw.values())
            available_mw = {interval: max(mw, 0.0) for interval, mw in output_mw.items()}
            yield from _forecasts("resource", resource, " + ".join(hubs), available_mw, options, notes)
        if parts and not has_own_fleet:
            notes.assumed.append(
                f"{listed(list(parts))}: each is a resource that offers its forecast at $0. A fleet or public bids "
                "with wind and solar of their own would count it twice (--map)."
            )
        if negative:
            notes.assumed.append(
                f"Negative output, which is a plant's own use, is 0 MW available: {negative:,} values."
            )
        if unmapped:
            notes.left_out.append(f"Wind and solar that are not mapped (--map): {listed(unmapped, len(unmapped))}.")
        self._values.report(notes)


def hub_definitions(name: str, kind: Literal["solar", "wind"], bus: str) -> Iterator[Event]:
    yield Resource(at=DEFINED_AT, id=name, bus=bus, kind=kind, pmax_mw=_HUB_PMAX_MW)
    yield Bid.model_validate({"at": DEFINED_AT, "resource": name, "start": DEFINED_AT, "energy": [(_HUB_PMAX_MW, 0)]})
    # Until its first forecast is published it must offer nothing, rather than its nameplate.
    yield Forecast(at=DEFINED_AT, resource=name, start=DEFINED_AT, step_min=5, mw=(0,))


def _summed(parts: Sequence[Series], name: str, notes: Notes) -> Series:
    whole = set(parts[0]).intersection(*parts)
    if partial := len(set().union(*parts) - whole):
        notes.left_out.append(f"Intervals of {name!r} for which one of its parts has no value: {partial:,}.")
    return {interval: round(sum(part[interval] for part in parts), 9) for interval in whole}


def _forecasts(subject: str, name: str, what: str, mw: Series, options: Options, notes: Notes) -> Iterator[Forecast]:
    """One for each unbroken stretch that became known at one time. At the same `at`, the latest run comes last."""
    for run in _EARLIEST_FIRST:
        intervals = sorted(interval for interval in mw if interval.run == run)
        if not intervals:
            continue
        notes.read.append(f"{run} {what}: {coverage(intervals)}.")
        notes.assumed.append(options.publication.forecast_rule(run))
        stretches: list[tuple[datetime, list[Interval]]] = []
        for interval in intervals:
            at = options.publication.of_forecast(*interval)
            if stretches and not options.single_values and stretches[-1][0] == at:
                last = stretches[-1][1][-1]
                if interval == (run, last.end_s, 2 * last.end_s - last.start_s):
                    stretches[-1][1].append(interval)
                    continue
            stretches.append((at, [interval]))
        for at, stretch in stretches:
            _, start_s, end_s = stretch[0]
            yield Forecast.model_validate(
                {"at": at, subject: name, "start": utc(start_s), "step_min": (end_s - start_s) / 60}
                | {"mw": [mw[interval] for interval in stretch]}
            )
