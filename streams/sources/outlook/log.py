"""The events of an import, and what its user is told."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from schemas.events import Bid, Bus, Event, Forecast, History, Network, Resource
from streams.errors import InputError
from streams.sources.case_times import DEFINED_AT
from streams.sources.fleet_log import read_fleet
from streams.sources.notes import Notes, listed
from streams.sources.outlook.cells import Readings
from streams.sources.outlook.day_ahead import day_ahead_forecasts
from streams.sources.outlook.days import WIND_AND_SOLAR, Days, consecutive_days, days_read, series_to_import
from streams.sources.outlook.files import DAY_AHEAD, DAY_AHEAD_NET, DEMAND, HOUR_AHEAD, read_files
from streams.sources.outlook.forecasts import NOTICE, Series, horizon_end
from streams.sources.outlook.history import error_history
from streams.sources.outlook.timeline import DAY, HOUR, STEP_MIN, local, midnight, moment, stretches

_MUST_TAKE_PRICE = -150.0
_MOST_SPANS_NAMED = 8


@dataclass(frozen=True)
class Options:
    day: date | None = None
    days: int = 1
    area: str = "main"
    bus: str = "main"
    renewables: bool = True
    scale: float = 1.0
    fleet: Sequence[Path] = ()
    peak_share: float = 0.8


@dataclass(frozen=True)
class _Span:
    """A stretch to replay, in the steps of its days."""

    days: Days
    start: int
    end: int


def import_events(paths: Sequence[Path], options: Options, notes: Notes) -> Iterator[Event]:
    readings = read_files(paths, notes, options.day)
    dates = days_read(readings)
    files = listed(list(map(str, paths)), 5)
    if not dates:
        raise InputError(f"{files}: no readings: every cell of demand and renewables is empty")
    start, end = _window(dates, options)
    names = [name for name in series_to_import(readings, start, end) if options.renewables or name == DEMAND]
    if not names:
        raise InputError(f"{files}: no readings of demand or renewables to import for those days")
    scale = _scale_to_fleet(readings, dates, names, options, notes) if options.fleet else options.scale
    all_days = list(consecutive_days(readings, dates, names, scale))
    spans = _spans(all_days, start, end)
    notes.read.append(f"{len(paths)} files with {len(dates)} days from {dates[0]} to {dates[-1]}: {', '.join(names)}.")
    _describe_spans(spans, start, end, notes)
    _describe_rules(spans, HOUR_AHEAD in readings, scale, options, notes)

    forecasts = [forecast for span in spans for forecast in _forecasts(span, options.area)]
    day_ahead = [
        forecast
        for span in spans
        for forecast in day_ahead_forecasts(readings, span.days, range(span.start, span.end), scale, options.area)
    ]
    _describe_day_ahead(day_ahead, readings, notes)
    forecasts = sorted([*day_ahead, *forecasts], key=lambda forecast: forecast.at) if day_ahead else forecasts
    # Older than any other importer's network, so that it gives way to theirs.
    yield Network(at=DEFINED_AT - timedelta(days=1), buses=(Bus(id=options.bus, area=options.area),))
    for series in all_days[0].series:
        if series.kind != "load":
            most_mw = max(max(forecast.mw) for forecast in forecasts if forecast.resource == series.name)
            yield from _definition(series, max(math.ceil(most_mw), 1), options.bus)
    if DEMAND in names:
        history = [event for days in all_days for event in error_history(days, options.area, start)]
        _describe_history(history, notes)
        yield from history
    yield from forecasts


def _window(dates: Sequence[date], options: Options) -> tuple[int, int]:
    if options.day is None:
        return midnight(dates[0]), midnight(dates[-1] + timedelta(days=1))
    for number in range(options.days):
        if (day := options.day + timedelta(days=number)) not in dates:
            raise InputError(f"No file has readings of {day}; they have {len(dates)} days, {dates[0]} to {dates[-1]}")
    return midnight(options.day), midnight(options.day + timedelta(days=options.days))


def _spans(all_days: Sequence[Days], start: int, end: int) -> list[_Span]:
    spans = [
        _Span(days, max(first, start - days.start), min(last, end - days.start))
        for days in all_days
        for first, last in stretches(days.covered)
    ]
    if spans := [span for span in spans if span.days.complete[span.start : max(span.end, 0)].any()]:
        return spans
    raise InputError("Demand and renewables have no time in common; give both files of the same day")


def _scale_to_fleet(
    readings: Readings, dates: Sequence[date], names: Sequence[str], options: Options, notes: Notes
) -> float:
    capacity_mw = sum(max(resource.pmax_mw, 0) for resource in read_fleet(options.fleet).values())
    peak_mw = 0.0
    for span in _spans(list(consecutive_days(readings, dates, names, 1)), *_window(dates, options)):
        signed_mw = [one.actual_mw if one.kind == "load" else -one.actual_mw for one in span.days.series]
        peak_mw = max(peak_mw, float(np.nanmax(np.sum(signed_mw, axis=0)[span.start : span.end])))
    if min(peak_mw, capacity_mw) <= 0:
        raise InputError("Scaling to a fleet needs demand above the renewables, and a fleet with capacity")
    notes.read.append(f"A fleet of {capacity_mw:,.0f} MW. Demand less renewables peaks at {peak_mw:,.0f} MW unscaled.")
    return round(options.peak_share * capacity_mw / peak_mw, 9)


def _definition(series: Series, pmax_mw: float, bus: str) -> Iterator[Event]:
    is_curtailable = series.kind in {"wind", "solar"}
    fields = {"id": series.name, "kind": series.kind, "technology": series.name.lower(), "frp": is_curtailable}
    yield Resource.model_validate({"at": DEFINED_AT, "bus": bus, "pmax_mw": pmax_mw, **fields})
    price = 0.0 if is_curtailable else _MUST_TAKE_PRICE
    yield Bid(at=DEFINED_AT, resource=series.name, start=DEFINED_AT, energy=((pmax_mw, price),))


def _forecasts(span: _Span, area: str) -> Iterator[Forecast]:
    """Every five minutes, each series to the end of the horizon, unless the log says just that already."""
    said: dict[str, list[float]] = {}
    for issued in range(span.start - span.start % HOUR - NOTICE, span.end):
        steps = np.arange(max(issued, span.start), min(horizon_end(issued), span.end))
        at, start = moment(span.days.start + issued), moment(span.days.start + int(steps[0]))
        for series in span.days.series:
            mw = series.forecast_mw(np.array([issued]), steps).tolist()
            if mw != said.get(series.name, [])[issued > span.start :]:
                subject = {"area": area} if series.kind == "load" else {"resource": series.name}
                values = {"step_min": STEP_MIN, "mw": mw}
                if min(mw) == max(mw):
                    values = {"step_min": STEP_MIN * len(mw), "mw": mw[:1]}
                yield Forecast.model_validate({"at": at, "start": start, **subject, **values})
            said[series.name] = mw


def _named(spans: Sequence[tuple[int, int]]) -> str:
    named = [f"{local(start):%Y-%m-%d %H:%M %Z} to {local(end):%Y-%m-%d %H:%M %Z}" for start, end in spans]
    more = f"; and {len(named) - _MOST_SPANS_NAMED} more" if len(named) > _MOST_SPANS_NAMED else ""
    return "; ".join(named[:_MOST_SPANS_NAMED]) + more


def _describe_spans(spans: Sequence[_Span], start: int, end: int, notes: Notes) -> None:
    replayed = [(span.days.start + span.start, span.days.start + span.end) for span in spans]
    notes.read.append(f"To replay: {_named(replayed)}.")
    holes = [
        (offset + first, offset + last)
        for span, (offset, _) in zip(spans, replayed, strict=True)
        for first, last in stretches(~span.days.complete[span.start : span.end])
    ]
    if holes:
        notes.assumed.append(f"The forecast rule bridges holes in the readings: {_named(holes)}.")
    edges = [start, *(edge for span in replayed for edge in span), end]
    if gaps := [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if first < last]:
        notes.left_out.append(f"Times at which some series has no readings: {_named(gaps)}.")


def _describe_rules(spans: Sequence[_Span], has_hour_ahead: bool, scale: float, options: Options, notes: Notes) -> None:
    names = [series.name for series in spans[0].days.series]
    notes.assumed.append("Times are Pacific, and a reading's time is the start of its five minutes.")
    if scale != 1:
        notes.assumed.append(f"Demand and renewables are multiplied by {scale:.6g}.")
    if DEMAND in names:
        shape = "the hour-ahead forecast, known 75 minutes before its hour," if has_hour_ahead else "the day before"
        notes.assumed.append(f"Demand is the load of area {options.area!r}: {shape} plus the latest error, decaying.")
    else:
        notes.left_out.append("Load and error history: no file gives demand.")
    if WIND_AND_SOLAR in names:
        notes.assumed.append(f"{WIND_AND_SOLAR!r} is demand less net demand; --no-renewables leaves it out.")
    if names != [DEMAND]:
        notes.assumed.append(
            f"Renewables are at bus {options.bus!r}. Wind and solar bid $0, the others are must-take at "
            f"{_MUST_TAKE_PRICE:g} $/MWh. Solar follows the day before plus the latest error; the others stay level."
        )
        if any(span.start < DAY for span in spans):
            notes.assumed.append(
                "Where the day before is not given, runs before the first reading use that reading, and solar's "
                "forecast stays level, so it misses sunrise and sunset. Give the day before too, and --day."
            )


def _describe_day_ahead(forecasts: Sequence[Forecast], readings: Readings, notes: Notes) -> None:
    if days := sum(forecast.area is not None for forecast in forecasts):
        notes.assumed.append(
            f"CAISO's day-ahead forecast of {days} days is known at 09:00 the day before. Renewables' is their latest "
            "reading known then at the same time of day, or else their first reading. Where only net demand is "
            "forecast, the load is that plus wind and solar's."
        )
    elif readings.get(DAY_AHEAD) or readings.get(DAY_AHEAD_NET):
        notes.left_out.append("The day-ahead forecast: it does not give the load of every hour of a replayed day.")


def _describe_history(history: Sequence[History], notes: Notes) -> None:
    history_steps = sum(mw is not None for event in history if event.run == "RTD" for mw in event.load.error_mw)
    if history_steps:
        notes.read.append(f"Forecast errors of {history_steps / DAY:.1f} earlier days, for ramp requirements.")
    else:
        notes.left_out.append("Error history, so ramp requirements start at 0. Give earlier days too, and --day.")
