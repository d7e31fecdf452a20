"""Readings as unbroken runs of days, and the stretches of them that can be replayed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from streams.sources.outlook.cells import Readings
from streams.sources.outlook.files import DEMAND, FORECASTS, HOUR_AHEAD, NET_DEMAND, RENEWABLES
from streams.sources.outlook.forecasts import Series
from streams.sources.outlook.timeline import HOUR, Values, local, midnight, stretches

WIND_AND_SOLAR = "Wind and solar"
LONGEST_BRIDGED_HOLE = 2 * HOUR

_KINDS = {DEMAND: "load", "Solar": "solar", "Wind": "wind", "Small hydro": "hydro", WIND_AND_SOLAR: "solar"}


@dataclass(frozen=True)
class Days:
    """Consecutive days. Their series count steps from `start`."""

    start: int
    series: list[Series]

    @cached_property
    def complete(self) -> NDArray[np.bool_]:
        """The steps for which every series has a reading."""
        return np.asarray(~np.isnan([series.actual_mw for series in self.series]).any(axis=0))

    @cached_property
    def covered(self) -> NDArray[np.bool_]:
        """Those, and the holes short enough for the forecast rule to carry the series across."""
        covered = self.complete.copy()
        for start, end in stretches(~self.complete):
            covered[start:end] = end - start <= LONGEST_BRIDGED_HOLE and start > 0 and end < len(covered)
        return covered


def days_read(readings: Readings) -> list[date]:
    hours = {step - step % HOUR for name, by_step in readings.items() if name not in FORECASTS for step in by_step}
    return sorted({local(step).date() for step in hours})


def series_to_import(readings: Readings, start: int, end: int) -> list[str]:
    """Those with a reading between these steps. Without wind or solar, net demand still gives their sum."""
    given = {name for name, by_step in readings.items() if any(start <= step < end for step in by_step)}
    if {DEMAND, NET_DEMAND} <= given and not given & {"Wind", "Solar"}:
        given.add(WIND_AND_SOLAR)
    return [name for name in (DEMAND, WIND_AND_SOLAR, *RENEWABLES) if name in given]


def consecutive_days(readings: Readings, days: Sequence[date], names: Sequence[str], scale: float) -> Iterator[Days]:
    for _, numbered in groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0]):
        run = [day for _, day in numbered]
        steps = range(midnight(run[0]), midnight(run[-1] + timedelta(days=1)))
        hour_ahead_mw = scale * _values(readings, HOUR_AHEAD, steps)
        series = [
            Series(
                name,
                _KINDS.get(name, "thermal"),
                scale * _values(readings, name, steps),
                hour_ahead_mw if name == DEMAND else None,
            )
            for name in names
        ]
        yield Days(steps.start, series)


def _values(readings: Readings, name: str, steps: range) -> Values:
    if name == WIND_AND_SOLAR:
        return _values(readings, DEMAND, steps) - _values(readings, NET_DEMAND, steps)
    by_step = readings.get(name, {})
    return np.array([by_step.get(step, np.nan) for step in steps])
