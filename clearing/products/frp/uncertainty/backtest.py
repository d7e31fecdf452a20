"""A backtest of how well each method's uncertainty requirement covers errors that it has not seen."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.products.frp.uncertainty.estimates import Estimate, Subject, estimate, samples_of
from clearing.products.frp.uncertainty.histogram import net_error_mw, percentile_grid
from clearing.state.error_history import FORECAST, ErrorHistory
from schemas.base import SYSTEM
from schemas.capacity import DIRECTIONS
from schemas.settings import Settings

METHODS = ("histogram", "mosaic")


@dataclass(frozen=True)
class Score:
    run: str
    area: str
    direction: str
    method: str
    intervals: int
    fallback_intervals: int
    """The number of intervals in which the method's fallback was used."""
    target: float
    coverage: float
    """The share of errors that were within the requirement. `target` is what it should be."""
    mean_mw: float
    pinball_mw: float


class Backtest:
    def __init__(self, history: ErrorHistory, settings: Settings) -> None:
        self._history, self._settings = history, settings
        self._series = sorted(
            {(run, one) for run, area in history.series() for one in (area, SYSTEM)},
            key=lambda key: (key[0], key[1] == SYSTEM, key[1]),
        )
        self._outcomes: dict[tuple[str, str, int, str], list[Floats]] = defaultdict(list)

    def last_days(self, count: int) -> list[date]:
        """Return the last local days that have errors, in order."""
        epoch = date(1970, 1, 1)
        near = {epoch + timedelta(days=day + off) for day in self._history.days() for off in (-1, 0, 1)}
        found: list[date] = []
        for day in sorted(near, reverse=True):
            if len(found) < count and any(self._errors(day, hour) for hour in range(24)):
                found.append(day)
        return found[::-1]

    def add(self, day: date, hour: int) -> None:
        """Compare the hour's errors with requirements from earlier days, on the same intervals for both methods."""
        seen = self._errors(day, hour)
        histograms = estimate(self._history, seen, self._by("histogram"))
        judged = [subject for subject in seen if histograms[subject].model]
        mosaics = estimate(self._history, judged, self._by("mosaic"))
        for subject in judged:
            error_mw = subject.sign * net_error_mw(seen[subject])
            forecast_mw = seen[subject][..., FORECAST].T
            plain = _required(histograms[subject], forecast_mw)
            fitted = _required(mosaics[subject], np.nan_to_num(forecast_mw))
            lacks_forecast = np.isnan(forecast_mw).any(axis=0)
            fitted[0, lacks_forecast], fitted[1, lacks_forecast] = plain[0, lacks_forecast], True
            for method, required in zip(METHODS, (plain, fitted), strict=True):
                self._outcomes[subject.run, subject.areas[0], subject.sign, method].append(
                    np.vstack((error_mw, required))
                )

    def scores(self) -> Iterator[Score]:
        for (run, area), sign, method in product(self._series, DIRECTIONS, METHODS):
            if outcomes := self._outcomes.get((run, area, sign, method)):
                error_mw, required_mw, is_fallback = np.hstack(outcomes)
                target, excess_mw = float(percentile_grid(sign, self._settings.frp)[-1]) / 100, error_mw - required_mw
                yield Score(
                    run,
                    area,
                    DIRECTIONS[sign],
                    method,
                    intervals=len(error_mw),
                    fallback_intervals=int(is_fallback.sum()),
                    target=target,
                    coverage=float(np.mean(excess_mw <= MW_TOLERANCE)),
                    mean_mw=float(required_mw.mean()),
                    pinball_mw=float(np.mean(excess_mw * (target - (excess_mw < 0)))),
                )

    def _errors(self, day: date, hour: int) -> dict[Subject, Floats]:
        subjects = (Subject(day, hour, run, (area,), sign) for run, area in self._series for sign in DIRECTIONS)
        found = {subject: samples_of(self._history, subject, [day], self._settings) for subject in subjects}
        return {subject: samples for subject, samples in found.items() if len(samples)}

    def _by(self, method: str) -> Settings:
        return self._settings.model_copy(update={"frp": self._settings.frp.model_copy(update={"requirement": method})})


def _required(known: Estimate, forecast_mw: Floats) -> Floats:
    """Return, by interval, the requirement and whether it is a fallback."""
    required = np.zeros((2, forecast_mw.shape[1]))
    if known.model:
        required[0] = np.maximum(known.model.at(forecast_mw)[0][:, -1], 0)
    required[1] = bool(known.fallback)
    return required
