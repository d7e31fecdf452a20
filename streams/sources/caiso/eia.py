"""EIA's copies of CAISO's fuel mix and hub prices: title lines, then rows keyed on the interval's end in UTC."""

import re
from collections.abc import Mapping
from datetime import UTC

import numpy as np
import polars as pl

from streams.errors import InputError
from streams.sources.caiso.names import COMPONENTS, FUELS, HUBS, STEP_S, price_column
from streams.sources.caiso.series import FIVE_MINUTES_S, Series
from streams.sources.caiso.source_file import SourceFile
from streams.sources.caiso.totals import with_total
from streams.sources.notes import Notes
from streams.sources.reading import spellings
from streams.sources.reading.table import folded

END = "UTC Timestamp (Interval Ending)"
FUEL_MIX_MARK = "Solar Generation (MW)"
PRICE_MARKS = ("NP-15 LMP", "SP-15 LMP", "ZP-26 LMP")

_LOCAL_START = "Local Timestamp Pacific Time (Interval Beginning)"
_LOCAL_END = "Local Timestamp Pacific Time (Interval Ending)"
_LARGEST = 1e9
_FUEL_HEADINGS = {f"{fuel.replace('_', ' ').title()} Generation (MW)": fuel for fuel in ("total", *FUELS)}
_PRICE_HEADINGS = {
    f"{hub[:2]}-{hub[2:]} {'LMP' if part == 'lmp' else f'({part})'}": price_column(hub, part)
    for hub in HUBS
    for part in COMPONENTS
}
_RUN_BY_TITLE = {"day-ahead": "DAM", "15-minute": "FMM", "5-minute": "RTD"}


def read_fuel_mix(file: SourceFile, notes: Notes) -> Series:
    ends = _read(file, _FUEL_HEADINGS, notes)
    return with_total(_from_starts(file, ends, FIVE_MINUTES_S))


def read_prices(file: SourceFile, notes: Notes) -> tuple[str, Series]:
    """The run, which is DAM, FMM or RTD, and its prices."""
    ends = _read(file, _PRICE_HEADINGS, notes)
    run = titled_run(file) or _run_by_spacing(file, ends)
    return run, _from_starts(file, ends, STEP_S[run])


def titled_run(file: SourceFile) -> str | None:
    """The run that the title lines name, if they were kept."""
    title = re.search(r"\b(day-ahead|15-minute|5-minute)\b", file.head.casefold())
    return _RUN_BY_TITLE[title[1]] if title else None


def _run_by_spacing(file: SourceFile, ends: Series) -> str:
    steps_s = np.diff(np.unique(ends.starts_s))
    for run, step_s in STEP_S.items():
        if len(steps_s) and steps_s.min() == step_s:
            return run
    raise InputError(
        f"{file.path}: has no title, and its rows are not 5, 15 or 60 minutes apart, so its run is unknown"
    )


def _from_starts(file: SourceFile, ends: Series, step_s: int) -> Series:
    if len(off_grid := ends.starts_s[ends.starts_s % step_s != 0]):
        moment = np.datetime64(int(off_grid[0]), "s")
        raise InputError(f"{file.path}, column {END!r}: {moment} does not end a {step_s // 60}-minute interval")
    return Series(ends.starts_s - step_s, ends.columns)


def _read(file: SourceFile, names: Mapping[str, str], notes: Notes) -> Series:
    return _read_quickly(file, names) or _read_by_row(file, names, notes)


def _read_quickly(file: SourceFile, names: Mapping[str, str]) -> Series | None:
    """None where any cell needs the careful reader, which also words the errors."""
    cells = file.plain_cells([END])
    if cells is None:
        return None
    cells = cells.filter(~pl.all_horizontal(pl.all().is_null()))
    try:
        ends_s = cells[folded(END)].str.to_datetime("%Y-%m-%d %H:%M:%S").dt.epoch("s")
        columns = {
            name: cells[folded(heading)].cast(pl.Float64).to_numpy()
            for heading, name in names.items()
            if folded(heading) in cells.columns
        }
    except pl.exceptions.PolarsError:
        return None
    if ends_s.has_nulls() or any((np.abs(values) > _LARGEST).any() for values in columns.values()):
        return None
    return Series(ends_s.to_numpy(), columns)


def _read_by_row(file: SourceFile, names: Mapping[str, str], notes: Notes) -> Series:
    table = file.table([END], notes)
    rows = list(table)
    dates = [column for column in (END, _LOCAL_START, _LOCAL_END) if column in table]
    day_first = spellings.day_comes_first({row.text(column) for row in rows for column in dates if row.has(column)})
    ends_s = []
    for row in rows:
        try:
            end = spellings.parse_time(row.text(END), day_first)
        except InputError:
            raise
        except ValueError as error:
            raise row.error(END, str(error)) from None
        ends_s.append(round(end.replace(tzinfo=end.tzinfo or UTC).timestamp()))
    columns = {
        name: np.array([row.number(heading, np.nan) for row in rows])
        for heading, name in names.items()
        if heading in table
    }
    return Series(np.array(ends_s, dtype=np.int64), columns)
