"""CAISO's list of net qualifying capacity, which gives each resource's side of Path 26."""

from typing import NamedTuple

from streams.sources.caiso.names import HUBS
from streams.sources.caiso.source_file import SourceFile
from streams.sources.notes import Notes

_ID, _SIDE, _NAME, _ZONE = "Resource ID", "Path Designation", "Generator Name", "Matched Zone"
COLUMNS = (_ID, _SIDE)
_ZONE_BY_SIDE = {"north": "NP15", "south": "SP15"}


class ListedResource(NamedTuple):
    id: str
    name: str
    zone: str
    """NP15, ZP26 or SP15. A list without zones puts all that is north of Path 26 in NP15."""


def read(file: SourceFile, notes: Notes) -> list[ListedResource]:
    resources, unplaced = [], 0
    for row in file.table(COLUMNS, notes, ragged=True):
        zone = row.text(_ZONE).upper() if row.has(_ZONE) else None
        if zone not in HUBS:
            zone = _ZONE_BY_SIDE.get(row.text(_SIDE).casefold()) if row.has(_SIDE) else None
        if zone and row.has(_ID):
            resources.append(ListedResource(row.name(_ID), row.text(_NAME) if row.has(_NAME) else "", zone))
        else:
            unplaced += 1
    if unplaced:
        notes.left_out.append(f"{file.path.name}: {unplaced:,} rows with no resource id or no side of Path 26.")
    return resources
