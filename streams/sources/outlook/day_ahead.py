"""CAISO's day-ahead forecast of demand, with forecasts of renewables that could have been made at the same time."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import groupby

import numpy as np

from schemas.events import Forecast
from streams.sources.outlook.cells import Readings
from streams.sources.outlook.days import WIND_AND_SOLAR, Days
from streams.sources.outlook.files import DAY_AHEAD, DAY_AHEAD_NET, DEMAND
from streams.sources.outlook.forecasts import Series
from streams.sources.outlook.timeline import DAY, HOUR, Steps, Values, local, moment, step_at
from streams.sources.reading.local_time import PACIFIC

_KNOWN_AT = time(9)
"""On the day before, an hour before the day-ahead market closes."""
_MOST_MISSING_HOURS = 1  # autumn's repeated hour, which files may give once


def day_ahead_forecasts(readings: Readings, days: Days, steps: range, scale: float, area: str) -> Iterator[Forecast]:
    """Each day's forecasts for the whole hours among `steps`, which count from the start of `days`."""
    if all(series.name != DEMAND for series in days.series):
        return
    whole_hours = [step for step in steps if step % HOUR == 0 and step + HOUR <= steps.stop]
    for day, own_hours in groupby(whole_hours, lambda step: local(days.start + step).date()):
        hours = np.array(list(own_hours))
        issued = step_at(datetime.combine(day - timedelta(days=1), _KNOWN_AT, PACIFIC))
        mw = {one.name: _persisted(one, hours, issued - days.start) for one in days.series if one.name != DEMAND}
        load_mw, net_mw = (_hourly(readings, name, days.start + hours, scale) for name in (DAY_AHEAD, DAY_AHEAD_NET))
        variable = [series.name for series in days.series if series.kind in {"wind", "solar"}]
        if load_mw is None and net_mw is not None and variable:
            load_mw = net_mw + np.sum([mw[name] for name in variable], axis=0)  # so that net load is CAISO's
        elif load_mw is not None and net_mw is not None and WIND_AND_SOLAR in mw:
            mw[WIND_AND_SOLAR] = load_mw - net_mw
        if load_mw is None:
            continue
        times = {"at": moment(issued), "start": moment(days.start + int(hours[0])), "step_min": 60}
        yield Forecast.model_validate({**times, "area": area, "mw": _rounded(load_mw)})
        for name, values in mw.items():
            yield Forecast.model_validate({**times, "resource": name, "mw": _rounded(values)})


def _hourly(readings: Readings, name: str, hours: Steps, scale: float) -> Values | None:
    """Read at half past, since files label an hour 00:05 to 01:00, or 00:00 to 00:55."""
    by_step = readings.get(name, {})
    mw = np.array([by_step.get(hour + HOUR // 2, by_step.get(hour, np.nan)) for hour in hours.tolist()])
    known = ~np.isnan(mw)
    if not known.any() or (~known).sum() > _MOST_MISSING_HOURS:
        return None
    return scale * np.interp(hours, hours[known], mw[known])


def _persisted(series: Series, hours: Steps, issued: int) -> Values:
    """Each hour's mean on the latest day on which it had ended by `issued`. Failing that, the first reading."""
    actual_mw = series.actual_mw
    mw = np.full(len(hours), actual_mw[~np.isnan(actual_mw)][0])
    for number, hour in enumerate(hours.tolist()):
        for earlier in range(hour - DAY, -1, -DAY):
            hour_mw = actual_mw[earlier : earlier + HOUR]
            if earlier + HOUR <= issued and not np.isnan(hour_mw).all():
                mw[number] = np.nanmean(hour_mw)
                break
    return np.maximum(mw, 0)


def _rounded(mw: Values) -> list[float]:
    return [max(0.0, round(value, 2)) for value in mw.tolist()]
