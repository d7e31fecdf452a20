"""Each row of a frame placed in time, also where the offsets were dropped, as a workbook demands."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from itertools import pairwise
from typing import NamedTuple

from streams.sources.gridstatus.columns import column_of
from streams.sources.notes import Notes
from streams.sources.reading import spellings
from streams.sources.reading.local_time import readings
from streams.sources.reading.table import Row, Table, folded

_FIRST_YEAR, _LAST_YEAR = 2001, 2198
_SERIES_FIELDS = ("market", "location", "area")


class Interval(NamedTuple):
    row: Row
    start_s: int
    length_s: int | None
    published_s: int | None


def intervals(table: Table, rows: Sequence[Row], zone: tzinfo, notes: Notes, day_first: bool | None) -> list[Interval]:
    """`zone` is that of the times with no offset, unless their heading says UTC."""
    start, end, published = (column_of(table, field) for field in ("start", "end", "published"))
    assert start is not None
    moments = _moments(table, rows, [name for name in (start, end, published) if name], zone, notes, day_first)
    found = []
    for row, start_s in zip(rows, _starts_s(table, rows, start, moments[start]), strict=True):
        length_s = published_s = None
        if end and row.has(end):
            length_s = next((end_s - start_s for end_s in moments[end][row.text(end)] if end_s > start_s), None)
            if length_s is None:
                raise row.error(end, f"{row.text(end)} is not after the start, {row.text(start)}")
        if published and row.has(published):
            published_s = moments[published][row.text(published)][-1]  # the later one cannot look ahead
        found.append(Interval(row, start_s, length_s, published_s))
    return found


def spacing_s(found: Sequence[Interval]) -> int | None:
    """The least time between two starts, which stands for the length in frames that have no ends."""
    return min((late - early for early, late in pairwise(sorted({one.start_s for one in found}))), default=None)


def _moments(
    table: Table, rows: Sequence[Row], columns: Sequence[str], zone: tzinfo, notes: Notes, day_first: bool | None
) -> dict[str, dict[str, list[int]]]:
    """By column and cell, the one or two moments that the cell can mean."""
    cells = {column: {row.text(column): row for row in reversed(rows) if row.has(column)} for column in columns}
    if day_first is None:
        day_first = spellings.day_comes_first(text for own in cells.values() for text in own)
    moments: dict[str, dict[str, list[int]]] = {column: {} for column in columns}
    is_zone_assumed = False
    for column, own in cells.items():
        is_utc = folded(column).endswith(" utc")
        for text, row in sorted(own.items(), key=lambda item: item[1].line):
            time = _time(row, column, day_first)
            is_zone_assumed |= time.tzinfo is None and not is_utc
            moments[column][text] = [round(one.timestamp()) for one in readings(time, UTC if is_utc else zone)]
            if not moments[column][text]:
                raise row.error(column, f"{text} does not exist in {zone}: clocks skip it")
    if is_zone_assumed:
        notes.assumed.append(f"{table.label}: times without an offset are in {zone}.")
    return moments


def _time(row: Row, column: str, day_first: bool | None) -> datetime:
    text = row.text(column)
    try:
        time = spellings.parse_time(text, day_first)
    except ValueError as error:
        raise row.error(column, str(error)) from None
    if not _FIRST_YEAR <= time.year <= _LAST_YEAR:
        raise row.error(column, f"{text} is not within the years {_FIRST_YEAR} to {_LAST_YEAR}")
    return time


def _starts_s(table: Table, rows: Sequence[Row], column: str, moments: dict[str, list[int]]) -> list[int]:
    """A time that the clock repeats must come twice in its series, and the order of the rows tells which is which."""
    options = []
    for row in rows:
        if not row.has(column):
            raise row.error(column, "is empty")
        options.append(moments[row.text(column)])
    series = [name for field in (*_SERIES_FIELDS, "published") if (name := column_of(table, field))]
    keys = {
        number: (own[0], *(rows[number].cells[table.position(name)] for name in series))
        for number, own in enumerate(options)
        if len(own) > 1
    }
    if keys and series and series[-1] == column_of(table, "published") and len(set(keys.values())) == len(keys):
        keys = {number: key[:-1] for number, key in keys.items()}  # each interval has its own time of publication
    counts = Counter(keys.values())
    starts_s = [own[0] for own in options]
    passes: Counter[tuple[object, ...]] = Counter()
    for number, key in sorted(keys.items(), reverse=bool(keys) and starts_s[0] > starts_s[-1]):
        if counts[key] != len(options[number]):
            reason = "is ambiguous: clocks show it twice, and the rows do not. Keep the offsets, or save times in UTC"
            raise rows[number].error(column, f"{rows[number].text(column)} {reason}")
        starts_s[number] = options[number][passes[key]]
        passes[key] += 1
    return starts_s
