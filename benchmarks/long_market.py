"""A three-bus market that can go on for any number of days, with new events of each common kind on every day.

A run costs about as much as a thousand events, so real time is cleared for only part of each day: a daily `rules`
event moves `start` and `end`. The day-ahead market clears every hour.
"""

import math
import random
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from schemas.codec import apply_order, parse_event
from schemas.events import Event

Data = dict[str, Any]

_FIRST_DAY = datetime(2024, 1, 1, tzinfo=UTC)
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_SESSION_HOUR = 6
_SETTINGS = {"timezone": "UTC", "day_ahead.design": "sequential", "frp.requirement": "mosaic", "rtd.intervals": 3}
_LINES = ("AB", "BC", "AC")
_UNITS = {
    "base": {"bus": "A", "pmax_mw": 200},
    "peaker": {"bus": "C", "pmax_mw": 100, "pmin_mw": 10},
    "wind": {"bus": "B", "pmax_mw": 50, "kind": "wind"},
}
_PRICES = {"base": 20, "peaker": 60, "wind": 0}


def events_of_days(days: range, session_min: int, settings: Mapping[str, Any]) -> list[Event]:
    """Return the events that these days need, in order. A clock ends each day's."""
    log = [*_definitions(settings)] if days.start == 0 else []
    for number in days:
        midnight, draw = _FIRST_DAY + number * _DAY, random.Random(number)
        log += [*_day_before(midnight, session_min, draw), *_session(midnight, session_min, draw)]
    return sorted((parse_event(_spelt(data)) for data in log), key=apply_order)


def _spelt(data: Data) -> Data:
    return {key: value.isoformat() if isinstance(value, datetime) else value for key, value in data.items()}


def _definitions(settings: Mapping[str, Any]) -> Iterator[Data]:
    at = _FIRST_DAY - 2 * _DAY
    lines = [{"id": name, "from": name[0], "to": name[1], "x": 0.1, "limit_mw": 90} for name in _LINES]
    yield {"type": "rules", "at": at, **_SETTINGS, **settings}
    yield {"type": "network", "at": at, "buses": [{"id": bus} for bus in "ABC"], "branches": lines}


def _day_before(midnight: datetime, session_min: int, draw: random.Random) -> Iterator[Data]:
    at, start = midnight - 15 * _HOUR, midnight + _SESSION_HOUR * _HOUR
    day = {"at": at, "start": midnight, "end": midnight + 2 * _DAY}
    yield {"type": "rules", "at": at, "start": start, "end": start + timedelta(minutes=session_min)}
    for name, unit in _UNITS.items():
        yield {"type": "resource", "at": at, "id": name, **unit, "pmax_mw": unit["pmax_mw"] + draw.randrange(10)}
        energy = [[unit["pmax_mw"], _PRICES[name] + draw.randrange(10)]]
        yield {"type": "bid", **day, "resource": name, "energy": energy}
    yield from _forecasts(at, midnight, 60, 48, draw)
    # Each outage has a name of its own, as real ones do.
    outage = {"type": "outage", "at": at, "start": start, "end": start + draw.randrange(1, 6) * _HOUR}
    yield outage | {"id": f"line {midnight:%F}", "branch": draw.choice(_LINES)}
    yield outage | {"id": f"unit {midnight:%F}", "resource": "wind"}
    for hour in range(24):
        yield _published("DAM", at + 4 * _HOUR, midnight + hour * _HOUR, draw)


def _session(midnight: datetime, session_min: int, draw: random.Random) -> Iterator[Data]:
    start = midnight + _SESSION_HOUR * _HOUR
    for run in ("FMM", "RTD"):
        load = {"error_mw": _noise(288, 0, draw), "forecast_mw": _noise(288, 120, draw)}
        yield {"type": "history", "at": midnight, "run": run, "area": "SYSTEM", "start": midnight - _DAY, "load": load}
    for minutes in range(0, session_min, 5):
        interval = start + timedelta(minutes=minutes)
        before, after = interval - timedelta(minutes=10), interval + timedelta(minutes=20)
        yield from _forecasts(before, interval, 5, 6, draw)
        yield {"type": "telemetry", "at": before, "resource": "peaker", "mw": 10, "since": start - _HOUR}
        yield {"type": "meter", "at": after, "resource": "base", "start": interval, "step_min": 5, "mw": [100]}
        for run in ("RTD", "FMM") if minutes % 15 == 0 else ("RTD",):
            yield _published(run, after, interval, draw)
    yield {"type": "telemetry", "at": start + 2 * _HOUR, "resource": "peaker", "mw": 0, "since": start + 2 * _HOUR}
    yield {"type": "clock", "at": start + 2.5 * _HOUR}


def _forecasts(at: datetime, start: datetime, step_min: int, steps: int, draw: random.Random) -> Iterator[Data]:
    forecast = {"type": "forecast", "at": at, "start": start, "step_min": step_min}
    yield forecast | {"bus": "C", "mw": _noise(steps, 120 + 20 * math.sin(start.toordinal()), draw)}
    yield forecast | {"resource": "wind", "mw": _noise(steps, 25, draw)}


def _published(run: str, at: datetime, start: datetime, draw: random.Random) -> Data:
    lmp = round(draw.uniform(20, 70), 2)
    return {"type": "published_price", "at": at, "run": run, "location": "C", "start": start, "lmp": lmp}


def _noise(count: int, mean_mw: float, draw: random.Random) -> list[float]:
    return [round(mean_mw + draw.uniform(-8, 8), 1) for _ in range(count)]
