"""Thermal and renewable units as events."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby

from schemas.errors import validated
from schemas.events import Bid, Event, Resource, ResourceKind, Schedule, Telemetry
from streams.sources.cost_curves import Bidder, between
from streams.sources.pglib_uc.case import Renewable, Thermal
from streams.sources.start_tiers import startup_cost_fields

BUS = "main"
_KIND_BY_WORD: dict[str, ResourceKind] = {"hydro": "hydro", "pv": "solar", "solar": "solar", "csp": "solar"}
_LONG_AGO_H = 8760


def thermal_events(name: str, unit: Thermal, at: datetime, bidder: Bidder, cost_scale: float) -> Iterator[Event]:
    ramps_mw_per_h = [ramp for ramp in (unit.ramp_up_limit, unit.ramp_down_limit) if ramp is not None]
    yield validated(
        Resource,
        {
            "at": at,
            "id": name,
            "bus": BUS,
            "pmin_mw": unit.power_output_minimum,
            "pmax_mw": unit.power_output_maximum,
            "ramp_mw_per_min": min(ramps_mw_per_h) / 60 if len(ramps_mw_per_h) == 2 else None,
            "ramp_up_mw_per_min": None if unit.ramp_up_limit is None else unit.ramp_up_limit / 60,
            "ramp_down_mw_per_min": None if unit.ramp_down_limit is None else unit.ramp_down_limit / 60,
            "startup_limit_mw": unit.ramp_startup_limit,
            "shutdown_limit_mw": unit.ramp_shutdown_limit,
            "min_up_min": 60 * unit.time_up_minimum,
            "min_down_min": 60 * unit.time_down_minimum,
        },
    )
    points = list({point.mw: point.cost * cost_scale for point in unit.piecewise_production}.items())
    offer = bidder.offer(name, between(points, unit.power_output_minimum, unit.power_output_maximum))
    offer |= startup_cost_fields([(start.lag, start.cost * cost_scale) for start in unit.startup])
    yield validated(Bid, {"at": at, "resource": name, "start": at, **offer})
    if unit.must_run:
        yield Schedule(at=at, resource=name, start=at, online=True)


def initial_state(name: str, unit: Thermal, at: datetime, start: datetime) -> Iterator[Event]:
    """A measurement, and a schedule that holds it until the first hour, which thus has one hour of ramp."""
    if unit.unit_on_t0 is None:
        return
    hours = unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0
    since = None if hours is None or hours >= _LONG_AGO_H else min(start - timedelta(hours=hours), at)
    mw = unit.power_output_minimum if unit.power_output_t0 is None else unit.power_output_t0
    yield Telemetry(at=at, resource=name, mw=mw if unit.unit_on_t0 else 0, online=unit.unit_on_t0, since=since)
    if unit.unit_on_t0:
        yield Schedule(at=at, resource=name, start=at, end=start, online=True, mw=mw)


def renewable_events(name: str, unit: Renewable, at: datetime, start: datetime) -> Iterator[Event]:
    """Its forecast is not among them."""
    pmax_mw = max(unit.power_output_maximum)
    kind = next((kind for word, kind in _KIND_BY_WORD.items() if word in name.lower()), "wind")
    is_must_take = unit.power_output_minimum == unit.power_output_maximum
    yield Resource(at=at, id=name, bus=BUS, kind=kind, pmax_mw=pmax_mw, frp=not is_must_take)
    # A forecast caps a self-schedule, so one at the nameplate takes all that there is.
    floors_mw = [pmax_mw] if is_must_take else unit.power_output_minimum
    for since, _, mw in steady_spans(floors_mw, start):
        yield Bid(at=at, resource=name, start=since, energy=((pmax_mw, 0),), self_schedule_mw=mw or None)


def steady_spans(hourly: Sequence[float], start: datetime) -> Iterator[tuple[datetime, datetime, float]]:
    for value, hours in groupby(hourly):
        end = start + timedelta(hours=len(list(hours)))
        yield start, end, value
        start = end
