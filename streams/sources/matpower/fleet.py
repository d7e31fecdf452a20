"""Generators and dispatchable loads, with their bids."""

from datetime import datetime
from typing import Any

from schemas.events import Bid, Event, Resource, Schedule
from streams.errors import InputError
from streams.sources.cost_curves import Bidder
from streams.sources.matpower.case import Case, Row
from streams.sources.matpower.costs import cost_points, has_unused_values, steps_allowed
from streams.sources.matpower.grid import UNLIMITED_MW, Buses
from streams.sources.notes import Notes

_RAMP_MINUTES = {"RAMP_10": 10, "RAMP_30": 30, "RAMP_AGC": 1}
_KINDS_OF_FUEL = ("wind", "solar", "hydro")


def fleet_events(
    case: Case, buses: Buses, at: datetime, steps: int | None, bidder: Bidder, notes: Notes
) -> list[Event]:
    count, fuels = case.count("gen"), case.texts("genfuel")
    if not case.count("gencost"):
        raise InputError(f"{case.path}: has no mpc.gencost, and a market needs costs")
    if case.count("gencost") not in (count, 2 * count):  # a second half prices reactive power
        raise InputError(f"{case.path}: mpc.gencost has {case.count('gencost')} rows for {count} generators")
    if fuels and len(fuels) != count:
        case.leave_out("Tables that are not read", "genfuel")
        fuels = []
    allowed = steps_allowed(sum(row.limit("PMAX") > row.limit("PMIN") for row in case.rows("gen")))
    events: list[Event] = []
    units, capacity_mw, excess_per_h, most_steps = 0, 0.0, 0.0, 0
    for index, (row, cost_row) in enumerate(zip(case.rows("gen"), case.rows("gencost"), strict=False)):
        name, bus = f"G{index + 1}", buses.named(row, "GEN_BUS")
        if row.number("GEN_STATUS") <= 0 or bus in buses.isolated:
            case.leave_out("Generators out of service", name)
            continue
        low_mw, high_mw = max(row.limit("PMIN"), -UNLIMITED_MW), min(row.limit("PMAX"), UNLIMITED_MW)
        if low_mw > high_mw:
            raise row.error("PMIN", f"{low_mw:g} is above PMAX, {high_mw:g}")
        points, excess = cost_points(cost_row, low_mw, high_mw, steps, allowed)
        if has_unused_values(cost_row):
            case.leave_out("Values in gencost after those that NCOST calls for, as in MATPOWER", name)
        if points == [(0, 0)]:
            case.leave_out("Generators with no real power and no cost", name)
            continue
        offer = bidder.offer(name, points)
        fields = _traits(row, fuels[index] if fuels else "", is_load=low_mw < 0 and high_mw <= 0)
        events += [
            row.built(Resource, at=at, id=name, bus=bus, pmin_mw=low_mw, pmax_mw=high_mw, **fields),
            cost_row.built(Bid, at=at, resource=name, start=at, startup_cost=cost_row.number("STARTUP"), **offer),
            Schedule(at=at, resource=name, start=at, online=True),
        ]
        units, capacity_mw = units + 1, capacity_mw + max(high_mw, 0)
        if excess > 1e-6:
            excess_per_h, most_steps = excess_per_h + excess, max(most_steps, len(points) - 1)
    notes.read.append(f"Generators and dispatchable loads: {units:,}, with {capacity_mw:,.0f} MW of capacity.")
    notes.assumed.append("As in an optimal power flow, each is online throughout, and bids its cost.")
    if excess_per_h:
        notes.assumed.append(
            f"A polynomial cost becomes up to {most_steps:,} equal steps (--steps). "
            f"Together they overstate the cost by at most {excess_per_h:,.2f} $/h."
        )
    return events


def _traits(row: Row, fuel: str, is_load: bool) -> dict[str, Any]:
    traits: dict[str, Any] = {}
    if is_load or fuel:
        traits["technology"] = "dispatchable load" if is_load else fuel
    if fuel.lower() in _KINDS_OF_FUEL and not is_load:
        traits["kind"] = fuel.lower()
    for column, minutes in _RAMP_MINUTES.items():
        if 0 < (mw := row.number(column, 0, least=0, most=float("inf"))) < 1e9:
            return traits | {"ramp_mw_per_min": mw / minutes}
    return traits
