"""The size of CAISO's battery fleet by date."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from streams.sources.caiso.source_file import SourceFile
from streams.sources.notes import Notes

LAYOUTS = (
    ("date", "battery_mw", "battery_mwh"),
    ("date", "battery_power_capacity_mw_lag1month", "battery_energy_capacity_mwh_lag1month"),
)
_MOST_STALE_DAYS = 92


class Capacity(NamedTuple):
    mw: float
    mwh: float


def read(file: SourceFile, notes: Notes) -> dict[date, Capacity]:
    """Rows with a blank or a zero are passed over."""
    when, mw, mwh = columns = next(columns for columns in LAYOUTS if file.has(*columns))
    table = file.table(columns, notes)
    sizes = {
        time.date(): Capacity(row.number(mw, 0.0, least=0, most=1e6), row.number(mwh, 0.0, least=0, most=1e7))
        for row, time in zip(table, table.times(when), strict=True)
    }
    return {day: size for day, size in sizes.items() if all(size)}


def capacity_on(sizes: Mapping[date, Capacity], day: date, notes: Notes) -> Capacity | None:
    """The latest figure up to the day, unless it is more than a quarter old."""
    latest = max((dated for dated in sizes if dated <= day), default=None)
    if latest is not None and (day - latest).days <= _MOST_STALE_DAYS:
        return sizes[latest]
    if sizes:
        notes.assumed.append(f"The battery capacities do not cover {day}, so the model's own figure is used.")
    return None
