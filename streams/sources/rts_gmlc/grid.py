"""Buses, branches, DC lines, and the transfer limits that follow from them."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from schemas.base import FieldError, suggestion
from schemas.errors import Model, validated
from schemas.events import Branch, Bus, DcLine, Network, Transfer
from streams.errors import InputError
from streams.sources.notes import Notes, listed
from streams.sources.reading.table import Row, Table, folded
from streams.sources.rts_gmlc.columns import LayoutTable
from streams.sources.rts_gmlc.files import locate

_UNRATED_MW = 1e6
_MOST_MW = 1e9  # that an event can hold


def built(model: type[Model], row: Row, **fields: Any) -> Model:
    """The model, or an error that names the row from which its fields came."""
    try:
        return validated(model, fields)
    except FieldError as error:
        raise InputError(f"{row.table.path}, line {row.line}: {error}") from None


def named_rows(table: Table, column: str) -> Iterator[tuple[str, Row]]:
    """Rows with the name that each has in this column, which must not repeat."""
    first_lines: dict[str, int] = {}
    for row in table:
        name = row.name(column)
        if (first := first_lines.setdefault(folded(name), row.line)) != row.line:
            raise row.error(column, f"{name!r} is also on line {first}")
        yield name, row


def bus_in(row: Row, column: str, buses: Collection[str]) -> str:
    name = row.name(column)
    if name in buses:
        return name
    for bus in buses:
        if folded(bus) == folded(name):
            return bus
    raise row.error(column, f"unknown bus {name!r}{suggestion(name, buses)}")


def read_network(folder: Path, at: datetime, notes: Notes) -> Network:
    table = LayoutTable(locate(folder, "bus.csv"), ["Bus ID", "MW Load"], notes)
    if "Area" not in table:
        notes.assumed.append("bus.csv gives no Area: all buses are in one, named 1.")
    buses = [
        built(
            Bus,
            row,
            id=name,
            area=row.name("Area") if "Area" in table else "1",
            load_share=row.number("MW Load", 0, least=0),
            **_coordinates(row),
        )
        for name, row in named_rows(table, "Bus ID")
    ]
    areas = {bus.id: bus.area for bus in buses}
    rows = list(_lines(locate(folder, "branch.csv"), ["X", "Cont Rating"], areas, notes))
    branches = [
        built(Branch, row, **fields, x=row.number("X"), r=row.number("R", 0), **_limits(row)) for row, fields in rows
    ]
    if unrated := [branch.id for branch in branches if branch.limit_mw is None]:
        notes.assumed.append(f"With a Cont Rating that is 0 or blank, these have no limit: {listed(unrated)}.")
    if any(row.number("Tr Ratio", 0) not in (0, 1) for row, _ in rows):
        notes.left_out.append("Transformers' turns ratios (Tr Ratio).")
    dc_path = locate(folder, "dc_branch.csv")
    dc_rows = list(_lines(dc_path, ["MW Load"], areas, notes)) if dc_path.exists() else []
    dc_lines = [built(DcLine, row, **fields, limit_mw=row.number("MW Load", least=0)) for row, fields in dc_rows]
    if any(row.number("R Line", 0) for row, _ in dc_rows):
        notes.left_out.append("DC lines' resistance (R Line). The table has no loss share, fixed loss or cost.")
    transfers = _transfers([*branches, *dc_lines], areas)
    notes.read.append(
        f"Buses: {len(buses)}. Areas: {len(set(areas.values()))}. Branches: {len(branches)}. DC lines: {len(dc_lines)}."
    )
    notes.assumed.append("Branches hold their continuous rating. A transfer limit is the sum of its ties' ratings.")
    try:
        fields = {"at": at, "buses": buses, "branches": branches, "dc_lines": dc_lines, "transfers": transfers}
        return validated(Network, fields)
    except FieldError as error:
        raise InputError(f"{folder}: {error}") from None


def _coordinates(row: Row) -> dict[str, float]:
    if not (row.has("lat") and row.has("lng")):
        return {}
    return {"latitude": row.number("lat", least=-90, most=90), "longitude": row.number("lng", least=-180, most=180)}


def _lines(
    path: Path, columns: list[str], buses: Collection[str], notes: Notes
) -> Iterator[tuple[Row, dict[str, Any]]]:
    for name, row in named_rows(LayoutTable(path, ["UID", "From Bus", "To Bus", *columns], notes), "UID"):
        ends = {"from": bus_in(row, "From Bus", buses), "to": bus_in(row, "To Bus", buses)}
        yield row, {"id": name, **ends}


def _limits(row: Row) -> dict[str, float]:
    """In an emergency, the short-term rating, where there is one above the continuous one."""
    if not (limit_mw := row.number("Cont Rating", 0, least=0)):
        return {}
    return {"limit_mw": limit_mw, "emergency_limit_mw": max(row.number("STE Rating", 0, least=0), limit_mw)}


def _transfers(lines: list[Branch | DcLine], areas: dict[str, str]) -> list[Transfer]:
    ratings_mw: dict[tuple[str, str], float] = defaultdict(float)
    for line in lines:
        one, other = areas[line.from_], areas[line.to]
        if one != other:
            for ends in ((one, other), (other, one)):
                ratings_mw[ends] += _UNRATED_MW if line.limit_mw is None else line.limit_mw
    return [
        Transfer(from_=one, to=other, limit_mw=min(mw, _MOST_MW)) for (one, other), mw in sorted(ratings_mw.items())
    ]
