"""The histogram method: percentiles of the forecast errors in the same hour of recent days of the same type."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.horizon import FMM_STEP_S, HOUR_S, RTD_STEP_S, local, local_hour_s
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.run import NET_LOAD_SIGNS
from clearing.state.error_history import ERROR, ErrorHistory
from schemas.settings import FrpSettings

_SATURDAY = 5


@dataclass(frozen=True)
class Histogram:
    """The error's percentiles, and the shares of load, wind and solar in it, for one hour and direction."""

    error_mw: Floats
    shares: Floats

    def at(self, forecast_mw: Floats) -> tuple[Floats, Floats]:
        """Return errors `[1, percentile]` and shares `[1, component]`, which hold whatever the forecasts."""
        return self.error_mw[None], self.shares[None]


def fit_histogram(samples: Floats, sign: int, settings: FrpSettings) -> Histogram:
    percentiles = percentile_grid(sign, settings)
    own_mw = np.percentile(sign * samples[..., ERROR] * NET_LOAD_SIGNS, percentiles[-1], axis=0)
    return Histogram(np.percentile(sign * net_error_mw(samples), percentiles), shares_of(own_mw))


def like_days(day: date, settings: FrpSettings) -> list[date]:
    """Return the weekdays before a weekday, or the weekend days before a weekend day."""
    return list(_like_days(day, settings.weekend_days if day.weekday() >= _SATURDAY else settings.weekdays))


@lru_cache(maxsize=8)
def _like_days(day: date, wanted: int) -> list[date]:
    is_weekend = day.weekday() >= _SATURDAY
    earlier = (day - timedelta(days=back) for back in range(1, 4 * wanted + 8))
    return [other for other in earlier if (other.weekday() >= _SATURDAY) == is_weekend][:wanted]


def regression_days(day: date, settings: FrpSettings) -> list[date]:
    """Return the days before this one that a mosaic regression reads: all of them, or only those of its type."""
    earlier = [day - timedelta(days=back) for back in range(1, settings.mosaic_days + 1)]
    if not settings.mosaic_day_types:
        return earlier
    return [other for other in earlier if (other.weekday() >= _SATURDAY) == (day.weekday() >= _SATURDAY)]


def days_needed(settings: FrpSettings) -> int:
    return max(settings.weekdays * 7 // 5, settings.weekend_days * 7 // 2) + 8


def hour_samples(
    history: ErrorHistory,
    run: str,
    areas: Sequence[str],
    days: Iterable[date],
    hour: int,
    zone: tzinfo,
    step_s: int | None = None,
) -> Floats:
    """Return `[interval, five-minute slot within it, component, forecast or error]`, without intervals that have gaps.

    Without `step_s`, an interval is a quarter for FMM and five minutes otherwise.
    """
    starts_s = _hour_starts_s(tuple(days), hour, zone)
    hours = [[history.samples(run, area, start_s, HOUR_S // RTD_STEP_S) for area in areas] for start_s in starts_s]
    slots = (step_s or (FMM_STEP_S if run == "FMM" else RTD_STEP_S)) // RTD_STEP_S
    samples = np.reshape(hours, (-1, len(areas), HOUR_S // RTD_STEP_S, 3, 2)).sum(axis=1).reshape(-1, slots, 3, 2)
    return samples[np.isfinite(samples[..., ERROR]).all(axis=(1, 2))]


@lru_cache(maxsize=8)
def _hour_starts_s(days: tuple[date, ...], hour: int, zone: tzinfo) -> list[int]:
    starts_s = (local_hour_s(day, hour, zone) for day in days)
    return [start_s for start_s in starts_s if local(start_s, zone).hour == hour]  # spring skips one


def net_error_mw(samples: Floats) -> Floats:
    return (samples[..., ERROR] * NET_LOAD_SIGNS).sum(axis=-1)


def extreme_samples(samples: Floats, sign: int) -> Floats:
    """Pick from each interval the slot whose net error is highest (`sign` 1) or lowest (-1)."""
    return samples[np.arange(len(samples)), (sign * net_error_mw(samples)).argmax(axis=1)]


def percentile_grid(sign: int, settings: FrpSettings) -> Floats:
    """Return the percentiles at which `sign * error` is described. The last is the requirement's."""
    low, high = settings.down_percentile, settings.up_percentile
    first, last = (low, high) if sign > 0 else (100 - high, 100 - low)
    return np.append(np.arange(first, last - 1e-9, settings.percentile_step), last)


def shares_of(own_mw: Floats) -> Floats:
    """Return the shares of load, wind and solar (the last axis) in the uncertainty. With none, load has it all."""
    own_mw = np.where(own_mw > MW_TOLERANCE, own_mw, 0.0)
    own_mw[..., 0] += ~own_mw.any(axis=-1)
    return own_mw / own_mw.sum(axis=-1, keepdims=True)
