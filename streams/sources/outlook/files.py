"""Today's Outlook files: one day each. A download has local time across its columns, and a served file down."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path

from streams.errors import InputError
from streams.sources.gridstatus import columns as frame_columns
from streams.sources.gridstatus.power import five_minute_mw
from streams.sources.notes import Notes
from streams.sources.outlook import served
from streams.sources.outlook.cells import CLOCK, HOLES, MINUTES_A_DAY, MOST_MW, Readings, minute_of_day, plain
from streams.sources.outlook.timeline import STEP_S, local, step_at
from streams.sources.reading import spellings
from streams.sources.reading.local_time import PACIFIC
from streams.sources.reading.table import Table

DEMAND, NET_DEMAND, HOUR_AHEAD = "Demand", "Net demand", "Hour-ahead forecast"
DAY_AHEAD, DAY_AHEAD_NET = "Day-ahead forecast", "Day-ahead net forecast"
FORECASTS = (HOUR_AHEAD, DAY_AHEAD, DAY_AHEAD_NET)
RENEWABLES = ("Solar", "Wind", "Geothermal", "Biomass", "Biogas", "Small hydro")

_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_DATE_IN_NAME = re.compile(r"(?<!\d)20\d\d-?\d\d-?\d\d(?!\d)")
_FIRST_YEAR, _LAST_YEAR = 2001, 2198
_NAMES = (DEMAND, NET_DEMAND, *FORECASTS, *RENEWABLES)
_SERIES = {plain(name): name for name in _NAMES} | {"current demand": DEMAND}
_NEVER_NEGATIVE = {DEMAND, HOUR_AHEAD, DAY_AHEAD}


def read_files(paths: Sequence[Path], notes: Notes, day: date | None = None) -> Readings:
    """A download taken during its day may be given beside a later one; two values for one time are an error.

    `day` dates the served files whose paths do not.
    """
    readings: Readings = defaultdict(dict)
    unused_rows: dict[str, None] = {}
    unused_columns: dict[str, None] = {}
    for path in paths:
        table = Table(path, (), notes, recognises=_is_any_heading, ragged=True)
        if frame := frame_columns.kind_of(table) or ("load" if _is_early_load_frame(table) else None):
            _read_frame(table, frame, readings, notes)
        elif served.TIME in table and not any(map(CLOCK.fullmatch, table.columns)):
            unused_columns |= dict.fromkeys(_read_served(table, day, readings, notes))
        else:
            unused_rows |= dict.fromkeys(_read_download(table, readings, notes))
    for kind, unused in (("Rows", unused_rows), ("Columns", unused_columns)):
        if unused:
            notes.left_out.append(f"{kind} that are not used: {', '.join(map(repr, unused))}.")
    return dict(readings)


def _is_heading(name: str) -> bool:
    return bool(CLOCK.fullmatch(name)) or plain(name) in _SERIES or plain(name) == plain(served.TIME)


def _is_any_heading(name: str) -> bool:
    return _is_heading(name) or frame_columns.is_heading(name)


def _is_early_load_frame(table: Table) -> bool:
    return [plain(column) for column in table.columns if column] == ["time", "load"]


def _read_frame(table: Table, kind: str, readings: Readings, notes: Notes) -> None:
    """Adds gridstatus's load or fuel mix, which it takes from Today's Outlook, to `readings`."""
    if kind not in ("load", "fuel mix"):
        raise InputError(f"{table.label}: holds gridstatus's {kind}, which `flexreplay import tables` reads")
    names = {"load": DEMAND} if kind == "load" else {plain(name): name for name in RENEWABLES}
    for field, by_start in five_minute_mw(table, list(names), PACIFIC, notes).items():
        for start_s, mw in by_start.items():
            if reason := _keep(readings, names[field], start_s // STEP_S, mw):
                raise InputError(f"{table.label}, at {local(start_s // STEP_S):%Y-%m-%d %H:%M}: {reason}")
    if kind == "fuel mix":
        notes.left_out.append(f"{table.path.name}: fuels other than {', '.join(RENEWABLES)}.")


def _read_served(table: Table, day: date | None, readings: Readings, notes: Notes) -> list[str]:
    """Adds a file with time down its rows to `readings`, and returns the columns that it does not use."""
    day = served.day_of(table.path, day, notes)
    own = served.read_columns(table, day, lambda column: _SERIES.get(plain(column)), notes)
    if not own:
        raise InputError(f"{table.path}: has no column of Today's Outlook; they are named {', '.join(_NAMES)}")
    for name, by_step in own.items():
        for step, mw in by_step.items():
            if reason := _keep(readings, name, step, mw):
                raise InputError(f"{table.path}, at {local(step):%H:%M}: {reason}")
    return [column for column in table.columns if column and not _is_heading(column)]


def _read_download(table: Table, readings: Readings, notes: Notes) -> list[str]:
    """Adds a file with time across its columns to `readings`, and returns the rows that it does not use."""
    corner = _corner(table)
    steps = dict(_steps(table, corner))
    rows = [(row, _SERIES.get(plain(row.cells[corner]))) for row in table]
    if not any(name for _, name in rows):
        raise InputError(f"{table.path}: has no row of Today's Outlook; they are named {', '.join(_NAMES)}")
    skipped = 0
    for row, name in rows:
        for position, step in steps.items():
            if not name or row.cells[position].strip().casefold() in HOLES:
                continue
            column = table.columns[position]
            if step is None:
                skipped += 1
            elif reason := _keep(readings, name, step, row.number_at(position, column)):
                raise row.error(column, reason)
    if skipped:
        notes.left_out.append(f"{table.path.name}: {skipped} values in the hour that the clock skips.")
    return [row.cells[corner].strip() for row, name in rows if name is None]


def _keep(readings: Readings, name: str, step: int, mw: float) -> str | None:
    """Keeps the reading, or says why it cannot be kept."""
    if abs(mw) > MOST_MW or (mw < 0 and name in _NEVER_NEGATIVE):
        return f"{mw:g} MW is not a possible value of {name}"
    if (earlier_mw := readings[name].setdefault(step, mw)) != mw:
        return f"{name} is {mw:g} MW, but an earlier row or file gave {earlier_mw:g}"
    return None


def _corner(table: Table) -> int:
    """The position of the rows' names. Empty columns may come before it, and its own heading may be empty."""
    first = next(position for position, column in enumerate(table.columns) if column)
    return max(first - 1, 0) if CLOCK.fullmatch(table.columns[first]) else first


def _steps(table: Table, corner: int) -> Iterator[tuple[int, int | None]]:
    """Each time column's position and step. A time that the clock skips has none. The closing midnight is not read."""
    columns = [(position, column) for position, column in enumerate(table.columns) if column and position > corner]
    minutes = [_minute_of_day(table, column) for _, column in columns]
    if len(minutes) > 1 and minutes[-1] == 0:
        minutes[-1] = MINUTES_A_DAY
    day, last_step = _day(table, table.columns[corner]), 0
    for (position, column), minute in zip(columns, minutes, strict=True):
        if minute == MINUTES_A_DAY:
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
    if (minute := minute_of_day(column)) is not None:
        return minute
    raise table.header_error(
        column, "is not a five-minute mark such as 13:05; Today's Outlook has times across its header, or under 'Time'"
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
