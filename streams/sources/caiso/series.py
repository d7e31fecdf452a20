"""Columns of numbers by interval, joined from any number of files. A missing value is NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
from numpy.typing import NDArray

from streams.sources.reading.local_time import PACIFIC

Floats = NDArray[np.float64]
Seconds = NDArray[np.int64]

FIVE_MINUTES_S = 300
HOUR_S = 3600


def midnight_s(day: date) -> int:
    """When this Pacific day begins, in POSIX seconds."""
    return round(datetime.combine(day, time(), PACIFIC).timestamp())


def day_starts_s(day: date, step_s: int = FIVE_MINUTES_S) -> Seconds:
    """The start of each interval of a Pacific day, which has 23, 24 or 25 hours."""
    return np.arange(midnight_s(day), midnight_s(day + timedelta(days=1)), step_s, dtype=np.int64)


def local(moment_s: int) -> datetime:
    return datetime.fromtimestamp(int(moment_s), PACIFIC)


@dataclass(frozen=True)
class Series:
    starts_s: Seconds
    columns: dict[str, Floats]

    def at(self, column: str, starts_s: Seconds) -> Floats:
        """The column's values in these intervals. The series must be in order, as `joined` leaves it."""
        if column not in self.columns or not len(self.starts_s):
            return np.full(len(starts_s), np.nan)
        rows = np.searchsorted(self.starts_s, starts_s).clip(max=len(self.starts_s) - 1)
        return np.where(self.starts_s[rows] == starts_s, self.columns[column][rows], np.nan)

    def days(self) -> list[date]:
        """The Pacific days on which it has any value."""
        filled = np.zeros(len(self.starts_s), dtype=bool)
        for values in self.columns.values():
            filled |= ~np.isnan(values)
        return sorted({local(hour * HOUR_S).date() for hour in np.unique(self.starts_s[filled] // HOUR_S)})


def joined(parts: Sequence[Series]) -> Series:
    """One series in order of time. Where parts or rows repeat an interval, the last that has a value holds."""
    starts_s = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *(part.starts_s for part in parts)]))
    columns: dict[str, Floats] = {}
    for part in parts:
        rows = np.searchsorted(starts_s, part.starts_s)
        for name, values in part.columns.items():
            if name not in columns:
                columns[name] = np.full(len(starts_s), np.nan)
            known = ~np.isnan(values)
            columns[name][rows[known]] = values[known]
    return Series(starts_s, columns)


def spans(days: Sequence[date], most: int = 6) -> str:
    """Days in order as runs, such as `2024-01-01 to 2024-03-31, 2024-10-05`."""
    runs: list[list[date]] = []
    for day in days:
        if runs and day - runs[-1][1] == timedelta(days=1):
            runs[-1][1] = day
        else:
            runs.append([day, day])
    spelt = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    if len(spelt) > most:
        return f"{len(days):,} days from {days[0]} to {days[-1]}"
    return ", ".join(spelt) or "no day"
