"""Estimates of each hour's day-ahead capacity needs, from earlier days' errors.

Each is given by sign, as `[area, interval]`, and is NaN where there are too few samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.horizon import FMM_STEP_S, HOUR_S, RTD_STEP_S, local
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.run import NET_LOAD_SIGNS, RunInputs
from clearing.products.capacity.requirements import area_names
from clearing.products.frp.uncertainty.histogram import (
    hour_samples,
    like_days,
    net_error_mw,
    regression_days,
    shares_of,
)
from clearing.products.frp.uncertainty.mosaic import fit_mosaics
from clearing.state.error_history import ERROR, FORECAST, UNCLEARED, ErrorHistory
from schemas.base import SYSTEM
from schemas.settings import time_zone

SIGNS = (1, -1)


@dataclass(frozen=True)
class _Hour:
    area: str
    day: date
    hour: int
    cells: tuple[int, slice]


class Estimator:
    def __init__(self, history: ErrorHistory, inputs: RunInputs) -> None:
        self._history, self._inputs, self._settings = history, inputs, inputs.settings.day_ahead.needs
        self._zone = time_zone(inputs.settings.timezone)
        self._percentile = {1: self._settings.up_percentile, -1: 100 - self._settings.down_percentile}
        by_area = inputs.area_components_mw
        self.forecast_mw = np.concatenate((by_area, by_area.sum(axis=1, keepdims=True)), axis=1)
        """`[component, area, interval]`, with the system last."""

    def uncertainty_mw(self) -> dict[int, Floats]:
        """Real time's net load less the day-ahead forecast."""
        mw = self._histograms("DAM")
        if self._settings.method == "mosaic":
            self._regress(mw)
        return mw

    def five_minute_mw(self) -> dict[int, Floats]:
        """The forecast error less its quarter hour's mean. No fifteen-minute schedule can follow this part."""
        return self._histograms("DAM", within_quarters=True)

    def reliability_mw(self) -> dict[int, Floats]:
        """The net load forecast less what the day-ahead market served with supply other than wind and solar."""
        return self._histograms(UNCLEARED)

    def component_shares(self) -> dict[int, Floats]:
        """The shares of load, wind and solar in the system's uncertainty, `[component, interval]`.

        Load has it all where there are too few samples.
        """
        own_mw = {sign: np.zeros((self._inputs.horizon.intervals, len(NET_LOAD_SIGNS))) for sign in SIGNS}
        for one in (one for one in self._hours() if one.area == SYSTEM):
            days = like_days(one.day, self._inputs.settings.frp)
            samples = hour_samples(self._history, "DAM", [SYSTEM], days, one.hour, self._zone)[:, 0]
            if len(samples) >= self._settings.min_samples:
                error_mw = samples[..., ERROR] * NET_LOAD_SIGNS
                for sign in SIGNS:
                    own_mw[sign][one.cells[1]] = np.percentile(sign * error_mw, self._percentile[sign], axis=0)
        return {sign: shares_of(mw).T for sign, mw in own_mw.items()}

    def _hours(self) -> Iterator[_Hour]:
        first = 0
        moments = (local(at_s, self._zone) for at_s in self._inputs.horizon.starts_s)
        for (day, hour), alike in groupby((moment.date(), moment.hour) for moment in moments):
            intervals = slice(first, first := first + len(list(alike)))
            for position, area in enumerate(area_names(self._inputs.grid)):
                yield _Hour(area, day, hour, (position, intervals))

    def _histograms(self, run: str, within_quarters: bool = False) -> dict[int, Floats]:
        mw = {sign: np.full(self.forecast_mw.shape[1:], np.nan) for sign in SIGNS}
        step_s = FMM_STEP_S if within_quarters else RTD_STEP_S
        for one in self._hours():
            days = like_days(one.day, self._inputs.settings.frp)
            error_mw = net_error_mw(hour_samples(self._history, run, [one.area], days, one.hour, self._zone, step_s))
            if error_mw.size >= self._settings.min_samples:
                if within_quarters:
                    error_mw -= error_mw.mean(axis=1, keepdims=True)
                for sign in SIGNS:
                    mw[sign][one.cells] = max(0.0, np.percentile(sign * error_mw, self._percentile[sign]))
        return mw

    def _regress(self, mw: dict[int, Floats]) -> None:
        """Replace the estimate by a regression's, in hours that have enough past forecasts and errors that vary."""
        frp = self._inputs.settings.frp.model_copy(
            update=self._settings.model_dump(include={"up_percentile", "down_percentile"})
        )
        least = max(self._settings.min_samples, self._settings.mosaic_min_days * HOUR_S // RTD_STEP_S)
        for one in self._hours():
            days = regression_days(one.day, frp)
            samples = hour_samples(self._history, "DAM", [one.area], days, one.hour, self._zone)[:, 0]
            samples = samples[np.isfinite(samples[..., FORECAST]).all(axis=1)]
            if len(samples) >= least and np.ptp(net_error_mw(samples)) > MW_TOLERANCE:
                fits = fit_mosaics([(samples, sign) for sign in SIGNS], frp, whole_grid=False)
                for sign, fit in zip(SIGNS, fits, strict=True):
                    error_mw, _ = fit.at(self.forecast_mw[:, one.cells[0], one.cells[1]])
                    mw[sign][one.cells] = np.maximum(error_mw[:, -1], 0)
