"""Today's Outlook as its site serves it: a series to a column, local time down the rows, and the day in the address."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.outlook.cells import HOLES, MINUTES_A_DAY, MOST_MW, Readings, minute_of_day
from streams.sources.outlook.timeline import step_at
from streams.sources.reading import local_time
from streams.sources.reading.table import Row, Table

TIME = "Time"

_DAY = re.compile(r"(?<!\d)(20\d\d)([-_/]?)(\d\d)\2(\d\d)(?!\d)")


def day_in_path(path: Path) -> date | None:
    """From the file's name or its folder's, as in `20250115/demand.csv`, or from folders such as `2025/01/15`."""
    folder = path.absolute().parent
    nested = "/".join(folder.parts[-3:])
    for found in (_DAY.search(path.name), _DAY.search(folder.name), _DAY.fullmatch(nested)):
        with suppress(ValueError):
            if found:
                return date(int(found[1]), int(found[3]), int(found[4]))
    return None


def day_of(path: Path, fallback: date | None, notes: Notes) -> date:
    if day := day_in_path(path):
        return day
    if fallback is None:
        raise InputError(
            f"{path}: Today's Outlook does not write the day in this file. Put it in the name of the file or its "
            "folder, as in 20250115/fuelsource.csv, or give --day"
        )
    notes.assumed.append(f"{path.name} holds no date, and is read as {fallback}.")
    return fallback


def read_columns(table: Table, day: date, series_of: Callable[[str], str | None], notes: Notes) -> Readings:
    """The columns for which `series_of` has a name. The closing midnight belongs to the next day, and is not read."""
    names = {column: name for column in table.columns if (name := series_of(column))}
    readings: Readings = {name: {} for name in names.values()}
    rows = list(table)
    minutes = [_minute(row) for row in rows]
    if len(minutes) > 1 and minutes[-1] == 0 and minutes[-2] > MINUTES_A_DAY / 2:
        minutes[-1] = MINUTES_A_DAY
    passes: Counter[int] = Counter()
    skipped = 0
    for row, minute in zip(rows, minutes, strict=True):
        if minute == MINUTES_A_DAY:
            continue
        filled = [column for column in names if row.cells[table.position(column)].strip().casefold() not in HOLES]
        moments = local_time.readings(datetime.combine(day, time()) + timedelta(minutes=minute), local_time.PACIFIC)
        if not moments:
            skipped += len(filled)
            continue
        step = step_at(moments[min(passes[minute], len(moments) - 1)])
        passes[minute] += 1
        for column in filled:
            mw = row.number(column, least=-MOST_MW, most=MOST_MW)
            if (earlier_mw := readings[names[column]].setdefault(step, mw)) != mw:
                raise row.error(column, f"is {mw:g} MW, but an earlier row gave {earlier_mw:g} for {row.text(TIME)}")
    if skipped:
        notes.left_out.append(f"{table.path.name}: {skipped} values in the hour that the clock skips.")
    return readings


def _minute(row: Row) -> int:
    if (minute := minute_of_day(row.text(TIME))) is None:
        raise row.error(TIME, f"{row.text(TIME)[:40]!r} is not a five-minute mark such as 13:05")
    return minute
