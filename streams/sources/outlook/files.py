"""Today's Outlook files: one day each, a series to a row, and local time across the columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.outlook.timeline import STEP_MIN, local, step_at
from streams.sources.reading import spellings
from streams.sources.reading.local_time import PACIFIC
from streams.sources.reading.table import Table, folded

Readings = dict[str, dict[int, float]]
"""MW by series and step."""

DEMAND, NET_DEMAND, HOUR_AHEAD = "Demand", "Net demand", "Hour-ahead forecast"
RENEWABLES = ("Solar", "Wind", "Geothermal", "Biomass", "Biogas", "Small hydro")

_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)? ?([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_DATE_IN_NAME = re.compile(r"(?<!\d)20\d\d-?\d\d-?\d\d(?!\d)")
_HOLES = spellings.NO_VALUE | {"-"}
_MINUTES_A_DAY = 1440
_FIRST_YEAR, _LAST_YEAR = 2001, 2198


def _plain(label: str) -> str:
    return folded(re.sub(r"\(.*\)|-", " ", label))


_SERIES = {_plain(name): name for name in (DEMAND, NET_DEMAND, HOUR_AHEAD, *RENEWABLES)}


def read_files(paths: Sequence[Path], notes: Notes) -> Readings:
    """A download taken during its day may be given beside a later one; two values for one time are an error."""
    readings: Readings = defaultdict(dict)
    unused_rows: Counter[str] = Counter()
    for path in paths:
        table = Table(path, (), notes, recognises=lambda name: bool(_CLOCK.fullmatch(name)), ragged=True)
        corner = _corner(table)
        steps = dict(_steps(table, corner))
        rows = [(row, _SERIES.get(_plain(row.cells[corner]))) for row in table]
        unused_rows.update(row.cells[corner].strip() for row, name in rows if name is None)
        if not any(name for _, name in rows):
            raise InputError(f"{path}: has no row of Today's Outlook; they are named {', '.join(_SERIES.values())}")
        skipped = 0
        for row, name in rows:
            for position, step in steps.items():
                if not name or row.cells[position].strip().casefold() in _HOLES:
                    continue
                if step is None:
                    skipped += 1
                    continue
                column = table.columns[position]
                mw = row.number_at(position, column)
                if abs(mw) > 1e6 or (mw < 0 and name in {DEMAND, HOUR_AHEAD}):
                    raise row.error(column, f"{mw:g} MW is not a possible value of {name}")
                if (earlier_mw := readings[name].setdefault(step, mw)) != mw:
                    raise row.error(column, f"{name} is {mw:g} MW, but an earlier row or file gave {earlier_mw:g}")
        if skipped:
            notes.left_out.append(f"{path.name}: {skipped} values in the hour that the clock skips.")
    if unused_rows:
        notes.left_out.append(f"Rows that are not used: {', '.join(map(repr, unused_rows))}.")
    return dict(readings)


def _corner(table: Table) -> int:
    """The position of the rows' names. Empty columns may come before it, and its own heading may be empty."""
    first = next(position for position, column in enumerate(table.columns) if column)
    return max(first - 1, 0) if _CLOCK.fullmatch(table.columns[first]) else first


def _steps(table: Table, corner: int) -> Iterator[tuple[int, int | None]]:
    """Each time column's position and step. A time that the clock skips has none. The closing midnight is not read."""
    columns = [(position, column) for position, column in enumerate(table.columns) if column and position > corner]
    minutes = [_minute_of_day(table, column) for _, column in columns]
    if len(minutes) > 1 and minutes[-1] == 0:
        minutes[-1] = _MINUTES_A_DAY
    day, last_step = _day(table, table.columns[corner]), 0
    for (position, column), minute in zip(columns, minutes, strict=True):
        if minute == _MINUTES_A_DAY:
            return  # the next day's file has that reading
        wall = datetime.combine(day, time(), PACIFIC) + timedelta(minutes=minute)
        step = step_at(wall)
        if local(step).time() != wall.time():
            yield position, None
            continue
        if step <= last_step and (step := step_at(wall.replace(fold=1))) <= last_step:
            raise table.header_error(column, "is repeated or out of order")
        last_step = step
        yield position, step


def _minute_of_day(table: Table, column: str) -> int:
    if clock := _CLOCK.fullmatch(column):
        hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else int(clock[1])
        minute = 60 * hour + int(clock[2])
        if int(clock[2]) < 60 and minute <= _MINUTES_A_DAY and minute % STEP_MIN == 0:
            return minute
    raise table.header_error(
        column, "is not a five-minute mark such as 13:05; Today's Outlook has the time of day across its columns"
    )


def _day(table: Table, corner: str) -> date:
    """From the header's first cell, where CAISO writes the month first, or else from the file's name."""
    with suppress(ValueError):
        if written := _DATE.search(corner):
            day = spellings.parse_time(written[0], bool(spellings.day_comes_first([written[0]]))).date()
        else:
            day = date.fromisoformat("".join(_DATE_IN_NAME.findall(table.path.name)[:1]))
        if _FIRST_YEAR <= day.year <= _LAST_YEAR:
            return day
    raise table.header_error(corner, "needs the file's day, as in 'Net Demand 07/24/2018'")
