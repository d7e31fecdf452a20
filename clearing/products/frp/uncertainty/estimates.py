"""One hour's distribution of forecast errors, estimated from earlier days by the chosen method or its fallback."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.products.frp.uncertainty import histogram, mosaic
from clearing.state.error_history import FORECAST, ErrorHistory
from schemas.settings import FrpSettings, Settings, time_zone


class Subject(NamedTuple):
    """What one estimate is for."""

    day: date
    hour: int
    run: str
    areas: tuple[str, ...]
    """The errors of these areas are summed."""
    sign: int


@dataclass(frozen=True)
class Estimate:
    model: histogram.Histogram | mosaic.Mosaic | None
    """It is None where there are too few samples."""
    fallback: str = ""


def days_kept(settings: FrpSettings) -> int:
    """Return how many days of errors to keep: enough for either method, since the rules may switch."""
    return max(histogram.days_needed(settings), settings.mosaic_days + 3)


def estimate(history: ErrorHistory, subjects: Iterable[Subject], settings: Settings) -> dict[Subject, Estimate]:
    """Each estimate follows from the days before its own, and not from the other subjects."""
    if settings.frp.requirement == "mosaic":
        return _by_mosaic(history, subjects, settings)
    return {subject: _by_histogram(history, subject, settings) for subject in subjects}


def samples_of(history: ErrorHistory, subject: Subject, days: Iterable[date], settings: Settings) -> Floats:
    """Return the samples `[interval, component, forecast or error]` in the subject's hour of these days."""
    zone = time_zone(settings.timezone)
    samples = histogram.hour_samples(history, subject.run, subject.areas, days, subject.hour, zone)
    return histogram.extreme_samples(samples, subject.sign)


def _by_histogram(history: ErrorHistory, subject: Subject, settings: Settings) -> Estimate:
    samples = samples_of(history, subject, histogram.like_days(subject.day, settings.frp), settings)
    if len(samples) < settings.frp.min_samples:
        return Estimate(None, "few_samples")
    return _histogram_of(samples, subject.sign, settings.frp)


def _histogram_of(samples: Floats, sign: int, settings: FrpSettings) -> Estimate:
    fallback = "constant_errors" if _is_constant(samples) else ""
    return Estimate(histogram.fit_histogram(samples, sign, settings), fallback)


def _is_constant(samples: Floats) -> bool:
    return bool(np.ptp(histogram.net_error_mw(samples)) <= MW_TOLERANCE)


def _by_mosaic(history: ErrorHistory, subjects: Iterable[Subject], settings: Settings) -> dict[Subject, Estimate]:
    frp, estimates, usable, source = settings.frp, {}, {}, {}
    can_mirror = mosaic.has_symmetric_grid(frp)
    for subject in subjects:
        # RTD's directions have the same samples, so one set of fits serves both.
        fitted = subject._replace(sign=1) if subject.run == "RTD" and can_mirror else subject
        if fitted not in usable:
            days = histogram.regression_days(subject.day, frp)
            samples = samples_of(history, fitted, days, settings)
            usable[fitted] = samples[np.isfinite(samples[..., FORECAST]).all(axis=1)]
        if len(usable[fitted]) < frp.min_samples:
            plain = _by_histogram(history, subject, settings)
            estimates[subject] = Estimate(plain.model, plain.fallback or "no_past_forecasts")
        elif _is_constant(usable[fitted]):
            estimates[subject] = _histogram_of(usable[fitted], subject.sign, frp)
        else:
            source[subject] = fitted
    wanted = list(dict.fromkeys(source.values()))
    fits = dict(zip(wanted, mosaic.fit_mosaics([(usable[one], one.sign) for one in wanted], frp), strict=True))
    for subject, fitted in source.items():
        model = fits[fitted] if subject == fitted else mosaic.mirrored(fits[fitted], usable[fitted], frp)
        estimates[subject] = Estimate(model)
    return estimates
