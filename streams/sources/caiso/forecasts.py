"""Forecasts of the replayed days as each run would have had them, and the errors of the weeks before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from schemas.events import ErrorSeries, Forecast, History
from streams.sources.caiso.forecast_errors import UNCERTAIN, ForecastErrors
from streams.sources.caiso.offered import DayOffers
from streams.sources.caiso.series import FIVE_MINUTES_S, HOUR_S, Floats, Seconds, local, midnight_s
from streams.sources.caiso.timeline import AREA, EXTRA_HOURS, moment, published_s

_RTD_LEAD_S, _FMM_LEAD_S, _QUARTER_S = 450, 2250, 900
_RTD_STEPS, _STUC_STEPS = 13, 72
_HISTORY_DAYS = 56
_JOIN_S = 2 * HOUR_S


@dataclass(frozen=True)
class Profile:
    """A zone's load or a resource's available output, by five minutes."""

    name: str
    kind: str
    starts_s: Seconds
    mw: Floats


def profiles(days: Sequence[DayOffers]) -> list[Profile]:
    """Every series of consecutive days. Each runs on past the last midnight as that day itself began."""
    by_day = [
        {(zone, "load"): mw for zone, mw in day.load_mw.items()}
        | {(one.id, one.kind): one.available_mw for one in day.resources if one.available_mw is not None}
        for day in days
    ]
    extra_s = np.arange(0, EXTRA_HOURS * HOUR_S, FIVE_MINUTES_S)
    starts_s = np.concatenate([*(day.starts_s for day in days), days[-1].starts_s[-1] + FIVE_MINUTES_S + extra_s])
    found = []
    for name, kind in dict.fromkeys(key for series in by_day for key in series):
        parts = [
            series.get((name, kind), np.zeros(len(day.starts_s))) for day, series in zip(days, by_day, strict=True)
        ]
        last = parts[-1]
        step_mw = last[-1] + (last[1] - last[0]) - last[0]
        extra_mw = last[: len(extra_s)] + step_mw * np.exp(-extra_s / _JOIN_S)
        found.append(Profile(name, kind, starts_s, np.concatenate([*parts, extra_mw]).clip(min=0)))
    return found


def forecast_event(profile: Profile, at_s: float, start_s: int, mw: Floats) -> Forecast:
    """Five-minute values of one series, from `start_s`."""
    subject = {"bus" if profile.kind == "load" else "resource": profile.name}
    return Forecast.model_validate(
        {"at": moment(at_s), "start": moment(start_s), "step_min": 5, "mw": mw.clip(min=0).round(1).tolist(), **subject}
    )


def forecasts(days: Sequence[DayOffers], errors: ForecastErrors) -> Iterator[Forecast]:
    """One forecast before each day-ahead run, and one as each real-time run starts, as far as that run looks."""
    extra_steps = EXTRA_HOURS * HOUR_S // FIVE_MINUTES_S
    day_ahead = [(published_s(day.day), int(day.starts_s[0]), len(day.starts_s) + extra_steps) for day in days]
    real_time = [
        (binding_s - _RTD_LEAD_S, binding_s, _RTD_STEPS if binding_s % _QUARTER_S else _STUC_STEPS)
        for binding_s in range(
            days[0].starts_s[0] - _FMM_LEAD_S + _RTD_LEAD_S, days[-1].starts_s[-1] + 1, FIVE_MINUTES_S
        )
    ]
    for profile in profiles(days):
        starts_s, mw = profile.starts_s, errors.smoothed(profile.mw)
        error_mw = mw * errors.day_ahead_error(profile.kind, starts_s)
        for number, (at_s, start_s, count) in enumerate([*day_ahead, *real_time]):
            steps = slice(*starts_s.searchsorted([start_s, start_s + count * FIVE_MINUTES_S]))
            # Where there is no error, as for solar at night, the day-ahead forecast is already right.
            if number < len(day_ahead) or error_mw[steps].any():
                forecast_mw = mw[steps] + errors.weight(starts_s[steps] - at_s) * error_mw[steps]
                yield forecast_event(profile, at_s, int(starts_s[steps.start]), forecast_mw)


def error_history(day: DayOffers, errors: ForecastErrors) -> Iterator[History]:
    """The errors that the same rule would have made in the weeks before, had every day been like this one."""
    end_s = midnight_s(day.day - timedelta(days=1))
    hours_s = np.arange(midnight_s(day.day - timedelta(days=_HISTORY_DAYS + 1)), end_s, HOUR_S)
    within_hour_s = np.arange(0, HOUR_S, FIVE_MINUTES_S)
    starts_s = np.add.outer(hours_s, within_hour_s).ravel()
    own_hours = [local(hour_s).hour for hour_s in day.hour_starts_s.tolist()]
    same_hours = np.searchsorted(own_hours, [local(hour_s).hour for hour_s in hours_s.tolist()])
    same_steps = np.add.outer(same_hours * len(within_hour_s), np.arange(len(within_hour_s))).ravel()
    # A run's first advisory interval comes one interval after its binding one.
    leads_s = {
        "RTD": np.full(len(starts_s), _RTD_LEAD_S + FIVE_MINUTES_S),
        "FMM": _FMM_LEAD_S + _QUARTER_S + starts_s % _QUARTER_S,
    }
    for run, lead_s in leads_s.items():
        series = {}
        for kind in UNCERTAIN:
            own_mw = [errors.smoothed(profile.mw) for profile in profiles([day]) if profile.kind == kind]
            if not own_mw:
                continue
            mw = np.sum(own_mw, axis=0)[same_steps]
            error_mw = mw * errors.day_ahead_error(kind, starts_s)
            binding_mw = mw + errors.weight(np.array(_RTD_LEAD_S)) * error_mw
            advisory_mw = mw + errors.weight(lead_s) * error_mw
            if run == "FMM":
                advisory_mw = advisory_mw.reshape(-1, 3).mean(axis=1).repeat(3)
            series[kind] = ErrorSeries(
                error_mw=((binding_mw - advisory_mw).round() + 0.0).tolist(), forecast_mw=advisory_mw.round().tolist()
            )
        yield History.model_validate(
            {"at": moment(end_s), "run": run, "area": AREA, "start": moment(int(starts_s[0])), **series}
        )
