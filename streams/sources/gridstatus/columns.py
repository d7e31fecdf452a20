"""The names that gridstatus has given its columns, and the kind of frame that they show."""

import re
from collections.abc import Iterable
from typing import Literal

from streams.sources.reading.table import Table, folded

Kind = Literal["prices", "load", "load forecast", "wind and solar", "fuel mix"]

# Of each field's spellings, the first that a table has is read.
_INTERVAL_START = ("interval start utc", "interval start", "interval start local")
SPELLINGS = {
    "start": (*_INTERVAL_START, "start", "time utc", "time", "timestamp"),
    "end": ("interval end utc", "interval end", "interval end local", "end"),
    "published": ("publish time utc", "publish time", "publish time local", "forecast time", "at"),
    "market": ("market", "run"),
    "location": ("location", "node", "pnode", "hub", "bus", "baa"),
    "area": ("tac area name",),
    "lmp": ("lmp", "price"),
    "load": ("load",),
    "load forecast": ("load forecast",),
    "solar": ("solar", "solar mw"),
    "wind": ("wind", "wind mw"),
}
_KNOWN = {spelling for spellings in SPELLINGS.values() for spelling in spellings}
_INDEX = re.compile(r"|index|unnamed: \d+|index level \d+")
_DATE = re.compile(r"\d[-/.]\w+[-/.]\d|\d{4}")


def is_heading(name: str) -> bool:
    return folded(name) in _KNOWN


def unknown_columns(table: Table) -> list[str]:
    return [name for name in table.columns if not is_heading(name) and not _INDEX.fullmatch(folded(name))]


def column_of(table: Table, field: str) -> str | None:
    """The table's own heading for a field."""
    headings = {folded(name): name for name in table.columns}
    return next((headings[name] for name in SPELLINGS.get(field, (field,)) if name in headings), None)


def kind_of_header(headings: Iterable[str]) -> Kind | None:
    """None for other tables, among them a user's own forecasts with columns such as `load` and `wind`."""
    names = {name for name in map(folded, headings) if not _INDEX.fullmatch(name)}
    fields = {field for field, spellings in SPELLINGS.items() if names.intersection(spellings)}
    if "start" not in fields:
        return None
    if {"location", "lmp"} <= fields and ("lmp" in names or names.isdisjoint({"resource", "unit", "mw", "bus"})):
        return "prices"
    if {"solar", "wind", "nuclear", "imports"} <= names and "load" not in names:
        return "fuel mix"
    has_own_mark = (
        {"time", "interval start"} <= names
        or names == {"interval start", "interval end", "load"}
        or not names.isdisjoint({"interval start utc", "interval start local", "tac area name", "location", "baa"})
        or any(name.startswith(("publish time", "forecast time")) for name in names)
    )
    # A column that a user added is passed over only where it cannot be one more series of a wide table.
    is_long = not names.isdisjoint(_INTERVAL_START) and not names.isdisjoint({"tac area name", "location", "baa"})
    is_dated = {"load forecast", "published"} <= fields and not names.isdisjoint(_INTERVAL_START)
    if not has_own_mark or not (names <= _KNOWN or is_long or is_dated):
        return None
    kinds: dict[tuple[str, ...], Kind] = {("load",): "load", ("load forecast",): "load forecast"}
    kinds |= dict.fromkeys([("solar", "wind"), ("solar",), ("wind",)], "wind and solar")
    kind = kinds.get(tuple(field for field in ("load", "load forecast", "solar", "wind") if field in fields))
    return None if kind in ("load", "load forecast") and "location" in fields else kind


def kind_of(table: Table) -> Kind | None:
    """Today's Outlook serves a fuel mix with the same header as early gridstatus, but its times have no date."""
    kind = kind_of_header(table.columns)
    if kind == "fuel mix" and not any(name in table for name in _INTERVAL_START):
        first = next(iter(table), None)
        return kind if first and _DATE.search(first.text(column_of(table, "start") or "")) else None
    return kind
