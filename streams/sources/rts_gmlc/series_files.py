"""One file of time series: a row for each period of each day, and a column for each area or unit."""

import math
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Table
from streams.sources.rts_gmlc.timeline import DAY, local, midnight

_TIME_COLUMNS = ["Year", "Month", "Day", "Period"]
_STAMP = "DateTime"
_PERIODS_KNOWN = (24, 48, 96, 144, DAY)


def read_days(path: Path, names: list[str], periods: int, notes: Notes) -> tuple[int, NDArray[np.float64]]:
    """The first step, and `periods` values a day in order of time. Every period of every day must be there, once.

    A file with longer periods has each value repeated.
    """
    table, lines, numbers = _numbers(path, names, notes)
    if not lines:
        raise InputError(f"{path}: has no rows")
    when, mw = numbers[:, :4], numbers[:, 4:]
    least, most = [1971, 1, 1, 1] + [-1e9] * len(names), [2198, 12, 31, periods] + [1e9] * len(names)
    wrong = (numbers < least) | (numbers > most)
    wrong[:, :4] |= when != when.round()
    for row, column in np.argwhere(wrong)[:1]:
        kind = "whole number" if column < 4 else "number"
        reason = f"{numbers[row, column]:g} is not a {kind} from {least[column]:g} to {most[column]:g}"
        raise table.error(lines[row], (_TIME_COLUMNS + names)[column], reason)
    wanted, periods = periods, next(count for count in _PERIODS_KNOWN if count >= when[:, 3].max())
    if periods != wanted:
        notes.assumed.append(f"{path.name} has {periods} periods a day. Each value holds for its whole period.")
    _, first_rows, day_of_row = np.unique(when[:, :3] @ [10_000, 100, 1], return_index=True, return_inverse=True)
    midnights = []
    for row in first_rows:
        try:
            midnights.append(midnight(date(*when[row, :3].astype(int))))
        except ValueError as error:
            raise table.error(lines[row], "Day", str(error)) from None
    slots = (np.array(midnights)[day_of_row] - midnights[0]) // DAY * periods + when[:, 3].astype(int) - 1
    counts = np.bincount(slots, minlength=(slots.max() // periods + 1) * periods)
    for slot in np.flatnonzero(counts != 1)[:1]:
        period = f"period {slot % periods + 1} of {local(midnights[0] + int(slot) // periods * DAY).date()}"
        if counts[slot]:
            raise table.error(lines[np.flatnonzero(slots == slot)[1]], "Period", f"{period} is given twice")
        raise InputError(f"{path}: lacks {period}; each day needs {periods}")
    return midnights[0], mw[np.repeat(np.argsort(slots), wanted // periods)]


def _numbers(path: Path, names: list[str], notes: Notes) -> tuple[Table, list[int], NDArray[np.float64]]:
    """Return the table, each row's line, and its year, month, day, period and values. A stamp may give the four."""
    try:
        table = Table(path, _TIME_COLUMNS, notes)
    except InputError as error:
        try:
            table = Table(path, [_STAMP], notes)
        except InputError:
            raise error from None
    else:
        return table, *table.numbers(_TIME_COLUMNS + names)
    lines, values = table.numbers(names)
    times = table.times(_STAMP)
    if "Period" in table:
        periods = table.numbers(["Period"])[1][:, 0].tolist()
    else:
        for line, time in zip(lines, times, strict=True):
            if time.tzinfo or time.minute % 5 or time.second:
                raise table.error(line, _STAMP, "must be on a five-minute mark of the system's clock, with no offset")
        step_min = math.gcd(60, *(time.minute for time in times))
        periods = [(time.hour * 60 + time.minute) // step_min + 1 for time in times]
        notes.assumed.append(f"{path.name}: each {_STAMP} is the start of its period.")
    when = [(time.year, time.month, time.day, period) for time, period in zip(times, periods, strict=True)]
    return table, lines, np.hstack([np.reshape(when, (-1, 4)), values])
