"""Units and their bids, from `gen.csv`."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import count, filterfalse, takewhile
from pathlib import Path
from typing import Any

from schemas.events import Bid, Network, Resource, ResourceKind
from schemas.settings import BidSettings
from streams.sources.notes import Notes
from streams.sources.reading.table import Row, folded
from streams.sources.rts_gmlc.columns import LayoutTable
from streams.sources.rts_gmlc.files import locate
from streams.sources.rts_gmlc.grid import built, bus_in, named_rows
from streams.sources.rts_gmlc.reservoirs import Reservoir, read_reservoirs, storage_fields
from streams.sources.rts_gmlc.timeline import Window, moment
from streams.sources.start_tiers import startup_cost_fields

# By folded `Unit Type`. Any other type burns fuel.
_KINDS: dict[str, ResourceKind] = {
    "wind": "wind",
    "pv": "solar",
    "solar": "solar",
    "rtpv": "solar",
    "hydro": "hydro",
    "ror": "hydro",
    "storage": "storage",
    "csp": "storage",
}
_MUST_TAKE = {"rtpv", "hydro", "ror"}
# What a thermal unit gets where a column, or its cell, is missing.
_OPTIONAL = {"Ramp Rate MW/Min": "unlimited"} | dict.fromkeys(
    (
        "PMin MW",
        "Min Up Time Hr",
        "Min Down Time Hr",
        "Start Time Hot Hr",
        "Non Fuel Start Cost $",
        "VOM",
        "FOR",
        "MTTR Hr",
    ),
    "0",
)
_OPTIONAL["Output_pct_1"] = "one step, at HR_avg_0"
# The data's README writes MMBTU and its header MBTU, for the same million BTU.
_START_HEATS = [f"Start Heat {state} {unit}" for state in ("Cold", "Warm", "Hot") for unit in ("MBTU", "MMBTU")]
_BID_LIMITS = BidSettings()


@dataclass(frozen=True)
class Unit:
    resource: Resource
    bid: Bid
    forced_outage_rate: float
    repair_hours: float
    reservoir: Reservoir | None = None


@dataclass(frozen=True)
class Fleet:
    units: list[Unit]
    left_out: list[str]

    @property
    def resources(self) -> list[Resource]:
        return [unit.resource for unit in self.units]


def read_fleet(folder: Path, network: Network, window: Window, notes: Notes) -> Fleet:
    table = LayoutTable(locate(folder, "gen.csv"), ["GEN UID", "Bus ID", "Unit Type", "PMax MW"], notes)
    buses = {bus.id for bus in network.buses}
    units, left_out, lacking = [], defaultdict(list), defaultdict(list)
    rows = dict(named_rows(table, "GEN UID"))
    reservoirs = read_reservoirs(folder, list(rows), notes)
    for name, row in rows.items():
        unit_type, reservoir = folded(row.text("Unit Type")), reservoirs.get(folded(name))
        if unit_type == "sync cond":
            left_out["a synchronous condenser makes no real power"].append(name)
        elif _KINDS.get(unit_type) == "storage" and not reservoir:
            left_out["storage.csv does not say how much it holds"].append(name)
        else:
            units.append(_unit(row, name, bus_in(row, "Bus ID", buses), window, reservoir))
            if units[-1].resource.kind == "thermal":
                for column in filterfalse(row.has, (*_OPTIONAL, _start_heat_column(row))):
                    lacking[column].append(name)
    kinds = Counter(unit.resource.kind for unit in units)
    notes.read.append(f"Units: {', '.join(f'{number} {kind}' for kind, number in kinds.items()) or 'none'}.")
    notes.assumed += [
        "Thermal units bid their cost: heat rate times fuel price, plus VOM.",
        "A start is warm from Start Time Warm Hr after a stop, and cold from Start Time Cold Hr.",
        "The data has no start-up time. It is taken as Start Time Hot Hr, and at most the minimum down time.",
        "Wind and solar bid $0. Rooftop solar and hydro are must-take, and hold no ramp awards.",
    ]
    if kinds["storage"]:
        notes.assumed += [
            "Storage bids its VOM to generate and $0 to charge. Unless gen.csv says otherwise, a battery charges at up "
            "to its PMax MW, without loss.",
            "A solar-thermal unit is storage with an inflow, and has no minimum output, start cost or minimum times.",
        ]
    for column, names in lacking.items():
        which = ", ".join(names) if len(names) <= 5 else f"{len(names)} thermal units"
        notes.assumed.append(f"gen.csv gives no {column} for {which}: taken as {_OPTIONAL.get(column, 0)}.")
    notes.left_out += [f"{', '.join(names)}: {reason}." for reason, names in left_out.items()]
    return Fleet(units, [name for names in left_out.values() for name in names])


def _unit(row: Row, name: str, bus: str, window: Window, reservoir: Reservoir | None) -> Unit:
    unit_type, pmax_mw = folded(row.text("Unit Type")), row.number("PMax MW", least=0)
    kind = _KINDS.get(unit_type, "thermal")
    technology = row.text("Category" if row.has("Category") else "Unit Type")
    limits: dict[str, Any] = {"kind": kind, "technology": technology, "pmax_mw": pmax_mw}
    if row.has("Ramp Rate MW/Min"):
        limits["ramp_mw_per_min"] = row.number("Ramp Rate MW/Min", least=0)
    offer: dict[str, Any] = {"energy": [(pmax_mw, 0)]}
    if kind == "thermal":
        limits |= _commitment_limits(row, pmax_mw)
        offer = _costs(row, limits["pmin_mw"], pmax_mw)
    elif kind == "storage" and reservoir:
        limits |= storage_fields(row, reservoir, pmax_mw, charges=unit_type != "csp")
        charging = [(0, 0)] if limits.get("pmin_mw") and pmax_mw else []
        offer["energy"] = [*charging, (pmax_mw, row.number("VOM", 0, least=0, most=_BID_LIMITS.cap))]
    elif unit_type in _MUST_TAKE:
        limits["frp"] = False
        offer["self_schedule_mw"] = pmax_mw
    at = moment(window.opening)
    return Unit(
        built(Resource, row, at=at, id=name, bus=bus, **limits),
        built(Bid, row, at=at, resource=name, start=moment(window.start), **offer),
        forced_outage_rate=row.number("FOR", 0, least=0, most=1),
        repair_hours=row.number("MTTR Hr", 0, least=0),
        reservoir=reservoir if kind == "storage" else None,
    )


def _commitment_limits(row: Row, pmax_mw: float) -> dict[str, float]:
    up_min, down_min, hot_min = (
        round(60 * row.number(column, 0, least=0), 2)
        for column in ("Min Up Time Hr", "Min Down Time Hr", "Start Time Hot Hr")
    )
    return {
        "pmin_mw": row.number("PMin MW", 0, least=0, most=pmax_mw),
        "min_up_min": up_min,
        "min_down_min": down_min,
        "startup_min": min(hot_min, down_min),  # the nuclear unit's is 9999 hours
    }


def _start_heat_column(row: Row) -> str:
    """That of the coldest start that the unit has."""
    return next(filter(row.has, _START_HEATS), _START_HEATS[0])


def _costs(row: Row, pmin_mw: float, pmax_mw: float) -> dict[str, Any]:
    fuel_price, vom = row.number("Fuel Price $/MMBTU", least=0), row.number("VOM", 0)

    def price(heat_rate_column: str) -> float:
        return row.number(heat_rate_column, least=0) / 1000 * fuel_price + vom  # BTU/kWh is 1/1000 MMBTU/MWh

    steps: list[tuple[float, float]] = []
    reached_mw = pmin_mw
    curve = [
        (min(round(row.number(f"Output_pct_{point}", least=0, most=1.001) * pmax_mw, 2), pmax_mw), f"HR_incr_{point}")
        for point in takewhile(lambda point: row.has(f"Output_pct_{point}"), count(1))
    ]
    for to_mw, column in curve or [(pmax_mw, "HR_avg_0")]:
        if to_mw <= reached_mw:
            continue
        step_price = round(price(column), 4)
        if steps and step_price < steps[-1][1]:
            raise row.error(column, "is below the step before it, and a bid's prices must not fall")
        if not _BID_LIMITS.floor <= step_price <= _BID_LIMITS.cap:
            limits = f"{_BID_LIMITS.floor:g} to {_BID_LIMITS.cap:g} $/MWh"
            raise row.error(column, f"gives a bid of {step_price:g}, outside {limits}")
        steps.append((to_mw, step_price))
        reached_mw = to_mw
    if pmax_mw - reached_mw > 0.01 * pmax_mw:
        reason = f"the heat rate curve ends at {reached_mw:g} MW, short of PMax MW, {pmax_mw:g}"
        raise row.error(f"Output_pct_{len(steps) + 1}", reason)
    min_load_cost = price("HR_avg_0") * pmin_mw
    # HR_avg_0 is the average at the curve's first point, which in some systems is not the unit's minimum.
    first_mw = row.number("Output_pct_0", least=0, most=1.001) * pmax_mw if row.has("Output_pct_0") else pmin_mw
    if curve and abs(first_mw - pmin_mw) > 0.01 * pmax_mw:
        min_load_cost = price("HR_avg_0") * first_mw
        for to_mw, column in curve:
            min_load_cost += price(column) * (min(to_mw, pmin_mw) - first_mw)
            if (first_mw := to_mw) >= pmin_mw:
                break
    return {
        "energy": steps,
        "min_load_cost": round(min_load_cost, 2),
        **startup_cost_fields(_start_costs(row, fuel_price)),
    }


def _start_costs(row: Row, fuel_price: float) -> list[tuple[float, float]]:
    """(Hours offline from which it holds, cost), hottest first. No start comes within the minimum down time."""
    down_h, other_cost = (row.number(column, 0, least=0) for column in ("Min Down Time Hr", "Non Fuel Start Cost $"))
    tiers: list[tuple[float, float]] = []
    for state in ("Cold", "Warm", "Hot"):
        if column := next((column for column in _START_HEATS if state in column and row.has(column)), None):
            from_h = max(down_h, row.number(f"Start Time {state} Hr", 0, least=0))
            cost = round(row.number(column, least=0) * fuel_price + other_cost, 2)
            if tiers and from_h >= tiers[0][0]:
                continue  # a colder start holds by then
            if tiers and cost > tiers[0][1]:
                raise row.error(column, "is above that of a colder start")
            tiers.insert(0, (from_h, cost))
    return tiers or [(0, round(other_cost, 2))]
