"""The frames that hold MW: load, its forecasts, wind and solar, and the fuel mix."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import NamedTuple

from streams.sources.gridstatus.columns import column_of
from streams.sources.gridstatus.intervals import intervals, spacing_s
from streams.sources.notes import Notes
from streams.sources.reading.table import Row, Table

WHOLE_ISO = "CA ISO-TAC"
_WHOLE_ISO_SPELLINGS = (WHOLE_ISO, "CAISO", "CISO")
_FIVE_MINUTES_S = 300
_MOST_MW = 1e6
_DAY_S = 86_400
_LONGEST_INTERVAL_DAYS = 366


class Reading(NamedTuple):
    row: Row
    column: str
    field: str
    place: str
    """The area or hub, in capitals."""
    start_s: int
    length_s: int
    published_s: int | None
    mw: float


def read_power(
    table: Table, fields: Sequence[str], zone: tzinfo, notes: Notes, day_first: bool | None = None
) -> Iterator[Reading]:
    """Every filled cell of those of these fields that the table has."""
    columns = {field: column for field in fields if (column := column_of(table, field))}
    place_column = column_of(table, "area") or column_of(table, "location")
    found = intervals(table, list(table), zone, notes, day_first)
    spacing = spacing_s(found) or _FIVE_MINUTES_S
    blank = 0
    for row, start_s, length_s, published_s in found:
        if (length_s or spacing) > _LONGEST_INTERVAL_DAYS * _DAY_S:
            column_at_fault = column_of(table, "end" if length_s else "start") or ""
            raise row.error(column_at_fault, f"makes an interval of more than {_LONGEST_INTERVAL_DAYS} days")
        place = " ".join(row.name(place_column).upper().split()) if place_column else WHOLE_ISO
        place = WHOLE_ISO if place in _WHOLE_ISO_SPELLINGS else place
        for field, column in columns.items():
            if row.has(column):
                mw = row.number(column, least=-_MOST_MW, most=_MOST_MW)
                yield Reading(row, column, field, place, start_s, length_s or spacing, published_s, mw)
            else:
                blank += 1
    if blank:
        notes.left_out.append(f"{table.label}: {blank:,} cells with no MW.")


def five_minute_mw(table: Table, fields: Sequence[str], zone: tzinfo, notes: Notes) -> dict[str, dict[int, float]]:
    """The whole ISO's MW by field and start in POSIX seconds, from a frame of five-minute readings."""
    mw: dict[str, dict[int, float]] = {}
    for one in read_power(table, fields, zone, notes):
        if one.length_s != _FIVE_MINUTES_S or one.start_s % _FIVE_MINUTES_S:
            reason = "does not begin a five-minute interval; `flexreplay import tables` takes other lengths"
            raise one.row.error(column_of(table, "start") or "", reason)
        if one.place != WHOLE_ISO:
            continue
        if (earlier := mw.setdefault(one.field, {}).setdefault(one.start_s, one.mw)) != one.mw:
            raise one.row.error(one.column, f"is {one.mw:g} MW, but an earlier row gave {earlier:g} for that time")
    return mw
