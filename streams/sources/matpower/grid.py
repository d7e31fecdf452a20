"""Buses with their load, branches and DC lines."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from schemas.events import Branch, Bus, Event, Network
from streams.sources.matpower.case import Case, Row
from streams.sources.matpower.dc_lines import read_dc_lines
from streams.sources.notes import Notes, listed

UNLIMITED_MW = 1e6
_ISOLATED = 4


@dataclass(frozen=True)
class Buses:
    in_service: dict[str, Bus]
    """A bus's `load_share` is its load in MW, or 0 where that is negative."""
    isolated: set[str]
    negative_load_mw: dict[str, float]

    def named(self, row: Row, column: str) -> str:
        name = str(row.whole(column))
        if name not in self.in_service and name not in self.isolated:
            raise row.error(column, f"there is no bus {name}")
        return name


def read_buses(case: Case, notes: Notes) -> Buses:
    buses = Buses({}, set(), {})
    lines: dict[str, int] = {}
    found: dict[str, tuple[str, float]] = {}
    shunts_mw, odd_types = 0.0, []
    for row in case.rows("bus"):
        name = str(row.whole("BUS_I"))
        if name in lines:
            raise row.error("BUS_I", f"bus {name} is also on line {lines[name]}")
        lines[name] = row.line
        if (bus_type := row.number("BUS_TYPE")) not in (1, 2, 3, _ISOLATED):
            odd_types.append(f"{name} (type {bus_type:g})")
        if bus_type == _ISOLATED:
            buses.isolated.add(name)
            load = f" ({row.number('PD'):g} MW)" if row.number("PD") else ""
            case.leave_out("Isolated buses (type 4), with their load", name + load)
            continue
        shunts_mw += (shunt_mw := row.number("GS", 0, least=-1e8, most=1e8))
        found[name] = str(row.whole("BUS_AREA", 1)), row.number("PD", least=-1e8, most=1e8) + shunt_mw
    is_one_area = len({area for area, _ in found.values()}) == 1
    for name, (area, load_mw) in found.items():
        buses.in_service[name] = Bus(id=name, area="main" if is_one_area else area, load_share=max(load_mw, 0))
        if load_mw < 0:
            buses.negative_load_mw[name] = load_mw
    if odd_types:
        notes.assumed.append(f"Buses of a type that MATPOWER does not define are in service: {listed(odd_types, 8)}.")
    if shunts_mw:
        notes.assumed.append(f"Shunt conductance is load, at a voltage of 1 per unit: {shunts_mw:,.6g} MW in all.")
    notes.assumed.append("The one area is named 'main'." if is_one_area else "Areas trade freely.")
    return buses


def grid_events(case: Case, buses: Buses, at: datetime, notes: Notes) -> list[Event]:
    branches = [_branch(row, ends, case.base_mva) for row, ends in _links(case, "branch", buses)]
    dc_lines = read_dc_lines(case, _links(case, "dcline", buses), UNLIMITED_MW, notes)
    notes.read.append(
        f"Buses: {len(buses.in_service):,}. Areas: {len({bus.area for bus in buses.in_service.values()}):,}. "
        f"Branches: {len(branches):,}. DC lines: {len(dc_lines):,}."
    )
    notes.assumed.append(
        "Branches hold RATE_A, and after a contingency RATE_C or else RATE_B. A rate of 0 is no limit."
    )
    notes.left_out.append("Reactive power, voltages and limits on angle differences.")
    network = Network(at=at, buses=tuple(buses.in_service.values()), branches=tuple(branches), dc_lines=tuple(dc_lines))
    return [network]


def _links(case: Case, table: str, buses: Buses) -> Iterator[tuple[Row, dict[str, str]]]:
    """Rows in service. Those out of service are numbered too, so that a switch renames nothing."""
    circuits: Counter[str] = Counter()
    prefix, what = ("DC ", "DC lines") if table == "dcline" else ("", "Branches")
    for row in case.rows(table):
        one, other = buses.named(row, "F_BUS"), buses.named(row, "T_BUS")
        name = f"{prefix}{one}-{other}"
        circuits[name] += 1
        name += f"#{circuits[name]}" if circuits[name] > 1 else ""
        if row.number("BR_STATUS") <= 0 or one in buses.isolated or other in buses.isolated:
            case.leave_out(f"{what} out of service", name)
        elif one == other:
            case.leave_out(f"{what} from a bus to itself", name)
        else:
            yield row, {"id": name, "from": one, "to": other}


def _branch(row: Row, ends: dict[str, str], base_mva: float) -> Branch:
    fields = {"x": row.number("BR_X") * (100 / base_mva), "r": row.number("BR_R") * (100 / base_mva)}
    if 0 < (limit_mw := row.number("RATE_A", least=0, most=math.inf)) < 1e9:
        fields["limit_mw"] = limit_mw
        if limit_mw < (emergency_mw := row.limit("RATE_C") or row.limit("RATE_B")):
            fields["emergency_limit_mw"] = min(emergency_mw, 1e9)
    if tap_ratio := row.number("TAP", least=0):
        fields["tap_ratio"] = tap_ratio
    if shift_deg := row.number("SHIFT"):
        fields["shift_deg"] = math.remainder(shift_deg, 360)
    return row.built(Branch, **ends, **fields)
