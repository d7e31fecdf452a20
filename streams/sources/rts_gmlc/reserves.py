"""Regulation and spinning reserve: from `reserves.csv`, or as shares of load where there is none."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from schemas.base import SYSTEM, suggestion
from schemas.capacity import CapacityBid, CapacityRequirement, ReserveProduct
from schemas.events import Event, Network
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.spellings import identifier
from streams.sources.reading.table import Row, Table, folded
from streams.sources.rts_gmlc.columns import LayoutTable
from streams.sources.rts_gmlc.files import locate
from streams.sources.rts_gmlc.fleet import Fleet
from streams.sources.rts_gmlc.grid import named_rows
from streams.sources.rts_gmlc.timeline import Window, moment

# By how the folded `Reserve Product` begins.
_PRODUCTS: dict[str, ReserveProduct] = {
    "reg up": "regulation_up",
    "reg down": "regulation_down",
    "spin": "spinning",
    "non spin": "non_spinning",
    "nonspin": "non_spinning",
}
_LOAD_SHARES = {"regulation_up": 0.015, "regulation_down": 0.015, "spinning": 0.03, "by_area": ["spinning"]}
_NAME, _MW, _REGIONS, _CATEGORIES = (
    "Reserve Product",
    "Requirement (MW)",
    "Eligible Regions",
    "Eligible Device SubCategories",
)


@dataclass(frozen=True)
class Reserves:
    events: list[Event] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)


def read_reserves(folder: Path, network: Network, fleet: Fleet, window: Window, notes: Notes) -> Reserves:
    path = locate(folder, "reserves.csv")
    if not path.exists():
        notes.assumed.append(
            "There is no reserves.csv. Regulation is 1.5% of the system's load each way, and spinning reserve 3% of "
            "each area's. Thermal, hydro and storage units offer them at $0."
        )
        return Reserves(settings={"reserves": {"load_share": _LOAD_SHARES}})
    area_of_bus = {bus.id: bus.area for bus in network.buses}
    categories = _categories(folder)
    when: dict[str, Any] = {"at": moment(window.opening), "start": moment(window.start)}
    bids: dict[tuple[str, str], Event] = {}
    requirements: dict[tuple[str, str], Event] = {}
    left_out = []
    for name, row in named_rows(Table(path, [_NAME, _MW, _REGIONS], notes), _NAME):
        if (product := _product(name)) is None:
            left_out.append(name)
            continue
        area = _area(row, sorted(set(area_of_bus.values())))
        if (area, product) in requirements:
            raise row.error(_NAME, f"an earlier row gives the {product} of {area}")
        mw = row.number(_MW, least=0)
        requirements[area, product] = CapacityRequirement(area=area, product=product, mw=mw, **when)
        eligible = set(map(folded, _listed(row, _CATEGORIES))) if row.has(_CATEGORIES) else None
        if eligible is not None and eligible.isdisjoint(categories.values()):
            raise row.error(_CATEGORIES, "names no Category that a unit has in gen.csv")
        for unit in fleet.resources:
            if area in (SYSTEM, area_of_bus[unit.bus]) and (eligible is None or categories.get(unit.id) in eligible):
                range_mw = unit.pmax_mw - min(unit.pmin_mw, 0)
                bids[unit.id, product] = CapacityBid(resource=unit.id, product=product, mw=range_mw, **when)
    if not requirements:
        raise InputError(f"{path}: has no {_NAME} that begins with Reg_Up, Reg_Down, Spin or Non_Spin")
    notes.read.append(f"Reserve requirements: {len(requirements)}, from {path.name}.")
    notes.assumed.append("Eligible units offer reserves at $0, and have ten minutes to respond whatever the Timeframe.")
    notes.left_out.append(f"The time series of reserve requirements: each stands at its {_MW} throughout.")
    if left_out:
        notes.left_out.append(f"{', '.join(left_out)}: neither regulation nor spinning or non-spinning reserve.")
    return Reserves([*bids.values(), *requirements.values()])


def _product(name: str) -> ReserveProduct | None:
    words = folded(name.replace("-", " "))
    return next((product for start, product in _PRODUCTS.items() if words.startswith(start)), None)


def _categories(folder: Path) -> dict[str, str]:
    units = named_rows(LayoutTable(locate(folder, "gen.csv"), ["GEN UID"], Notes()), "GEN UID")
    return {name: folded(row.text("Category")) for name, row in units if row.has("Category")}


def _listed(row: Row, column: str) -> list[str]:
    """The items of a cell such as `(1,2,3)`."""
    return [item.strip() for item in re.split("[,;]", identifier(row.text(column)).strip("()")) if item.strip()]


def _area(row: Row, areas: list[str]) -> str:
    known = {folded(area): area for area in areas}
    for name in _listed(row, _REGIONS):
        if folded(name) not in known:
            raise row.error(_REGIONS, f"{name!r} is no area{suggestion(name, areas)}")
    named = {known[folded(name)] for name in _listed(row, _REGIONS)}
    if len(named) not in (1, len(areas)):
        raise row.error(_REGIONS, "should name one area, or all of them")
    return SYSTEM if len(named) == len(areas) else named.pop()
