"""A day's inputs to the model, from what was public at one moment."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from streams.shadow.caiso.assumptions import Assumptions
from streams.shadow.caiso.public import PublicRecord
from streams.shadow.caiso.smoothing import SLOTS_AN_HOUR, by_five_minutes, filled, refined
from streams.shadow.client import UnavailableError
from streams.shadow.feeds import HOUR_S
from streams.sources.caiso.day import DayInputs
from streams.sources.caiso.names import HUBS, STEP_S
from streams.sources.caiso.series import FIVE_MINUTES_S, Floats, day_starts_s, local, midnight_s

_QUANTITIES = ("load", "wind", "solar")
_SLOTS_A_DAY = 24 * SLOTS_AN_HOUR
_STALE_MIX_S = 2 * HOUR_S


class PublicView:
    """What was known at a moment. Its methods raise `UnavailableError` where nothing recent can stand in."""

    def __init__(
        self,
        record: PublicRecord,
        known_s: int,
        assumed: Assumptions,
        gas_price: float | None,
        warn: Callable[[str], None],
    ) -> None:
        """`gas_price` is the user's own, which replaces CAISO's. `warn` is told of each stand-in."""
        self._record, self._known_s, self._assumed = record, known_s, assumed
        self._gas_price, self._warn = gas_price, warn
        self._today = local(known_s).date()
        self._start_s = midnight_s(self._today - timedelta(assumed.oldest_days))
        self._end_s = midnight_s(self._today + timedelta(2))

    def has_forecasts(self, day: date) -> bool:
        return not any(self._missing_hours(quantity, day) for quantity in _QUANTITIES)

    def gas_price(self, day: date) -> float:
        """Return the price of this day, or else of the latest day before it."""
        if self._gas_price is not None:
            return self._gas_price
        for earlier in (day - timedelta(back) for back in range(self._assumed.oldest_days + 1)):
            start_s = midnight_s(earlier)
            (price,) = self._record.known("gas", self._known_s, range(start_s, start_s + 1))
            if not np.isnan(price):
                if earlier < self._today:
                    self._warn(f"OASIS has no gas price for {self._today}, so that of {earlier} stands in: ${price:g}")
                return float(price)
        days = f"{day} or the {self._assumed.oldest_days} days before"
        raise UnavailableError(f"OASIS has no gas price for {days}, so no run clears; give one with --gas")

    def day_ahead_lmp(self, day: date) -> Floats | None:
        """Return the day's prices as [hub, hour], or None if any is missing."""
        lmp = np.array([self._known(f"price {hub}", HOUR_S)[self._within(day, HOUR_S)] for hub in HUBS])
        return None if np.isnan(lmp).any() else lmp

    def day_inputs(self, day: date, anchor: bool) -> DayInputs:
        starts_s, slots = day_starts_s(day), self._within(day, FIVE_MINUTES_S)
        demand_mw, wind_mw, solar_mw = (self._converted_mw[quantity][slots] for quantity in _QUANTITIES)
        must_take_mw, hydro_mw = self._latest_supply_mw
        return DayInputs(
            day=day,
            starts_s=starts_s,
            demand_mw=demand_mw,
            wind_mw=wind_mw,
            solar_mw=solar_mw,
            must_take_mw=np.full(len(starts_s), must_take_mw),
            hydro_mwh=hydro_mw * len(starts_s) / SLOTS_AN_HOUR,
            gas_price=self.gas_price(day),
            day_ahead_lmp=self.day_ahead_lmp(day) if anchor else None,
        )

    def report_holes(self, day: date) -> None:
        for quantity in _QUANTITIES:
            if hours := self._missing_hours(quantity, day):
                self._warn(
                    f"OASIS's day-ahead forecast of {quantity} lacks {hours} hour(s) of {day}: a hole of up to "
                    f"{self._assumed.longest_bridged_hours} is bridged, and a longer one repeats an earlier day"
                )

    @cached_property
    def _latest_supply_mw(self) -> tuple[float, float]:
        """The median of must-take supply in the latest hour, and large hydro's mean over the latest day."""
        must_take_mw, hydro_mw = self._known("mix must_take"), self._known("mix hydro")
        if not len(known := np.flatnonzero(~np.isnan(must_take_mw + hydro_mw))):
            days = f"{self._today} or the {self._assumed.oldest_days} days before"
            raise UnavailableError(f"Today's Outlook has no fuel mix for {days}, so no run clears; check --outlook-url")
        latest_s = self._start_s + int(known[-1]) * FIVE_MINUTES_S
        if self._known_s - latest_s > _STALE_MIX_S:
            self._warn(f"the fuel mix ends at {local(latest_s):%Y-%m-%d %H:%M} Pacific, so its last values stand in")
        by_time_of_day = dict(zip(known % _SLOTS_A_DAY, hydro_mw[known], strict=True))
        return float(np.median(must_take_mw[known[-SLOTS_AN_HOUR:]])), max(
            float(np.mean([*by_time_of_day.values()])), 0
        )

    @cached_property
    def _converted_mw(self) -> dict[str, Floats]:
        return {quantity: self._converted(quantity) for quantity in _QUANTITIES}

    def _converted(self, quantity: str) -> Floats:
        """Return CAISO's forecast in the terms of the fuel mix, on which the model is fitted."""
        forecast_mw, is_published = self._forecast(quantity)
        if not self._assumed.compared_days:
            return forecast_mw
        actual_mw = self._known(f"mix {quantity}")
        both = np.flatnonzero(is_published & ~np.isnan(actual_mw))[-self._assumed.compared_days * _SLOTS_A_DAY :]
        hour_of_day = (self._start_s // HOUR_S + both // SLOTS_AN_HOUR) % 24
        if len(np.unique(hour_of_day)) < 24 or not forecast_mw[both].any():
            self._warn(f"the forecast of {quantity} is used unconverted, until a whole day of it has a fuel mix")
            return forecast_mw
        if quantity != "load":
            ratio = actual_mw[both].sum() / forecast_mw[both].sum()
            return forecast_mw * float(np.clip(ratio, 1 / self._assumed.most_ratio, self._assumed.most_ratio))
        excess_mw = [np.median((actual_mw - forecast_mw)[both[hour_of_day == hour]]) for hour in range(24)]
        hours = self._start_s / HOUR_S + (np.arange(len(forecast_mw)) + 0.5) / SLOTS_AN_HOUR
        return forecast_mw + np.interp(hours, np.arange(24) + 0.5, excess_mw, period=24)

    def _forecast(self, quantity: str) -> tuple[Floats, Floats]:
        """Return the smooth forecast by five minutes, and where any run has published one."""
        by_run = self._totals_mw[quantity]
        if np.isnan(by_run["DAM"]).all():
            days = f"{self._today} or the {self._assumed.oldest_days} days before"
            raise UnavailableError(f"OASIS has no day-ahead forecast of {quantity} for {days}, so no run clears")
        mw = by_five_minutes(filled(by_run["DAM"], self._assumed.longest_bridged_hours))
        for run in ("FMM", "RTD"):
            mw = refined(mw, by_run[run], self._assumed.fade_min)
        return mw, np.any([~np.isnan(own).repeat(len(mw) // len(own)) for own in by_run.values()], axis=0)

    @cached_property
    def _totals_mw(self) -> dict[str, dict[str, Floats]]:
        """Each quantity's forecasts by run. An interval has none unless every hub that reports it has a value."""
        totals = {"load": {run: self._known(f"load {run}", step_s) for run, step_s in STEP_S.items()}}
        for kind in ("wind", "solar"):
            hubs = [{run: self._known(f"{hub} {kind} {run}", step_s) for run, step_s in STEP_S.items()} for hub in HUBS]
            reporting = [hub for hub in hubs if not np.isnan(hub["DAM"]).all()] or hubs
            totals[kind] = {run: np.sum([hub[run] for hub in reporting], axis=0) for run in STEP_S}
        return totals

    def _missing_hours(self, quantity: str, day: date) -> int:
        return int(np.isnan(self._totals_mw[quantity]["DAM"][self._within(day, HOUR_S)]).sum())

    def _known(self, series: str, step_s: int = FIVE_MINUTES_S) -> Floats:
        return self._record.known(series, self._known_s, range(self._start_s, self._end_s, step_s))

    def _within(self, day: date, step_s: int) -> slice:
        start_s, end_s = midnight_s(day), midnight_s(day + timedelta(1))
        return slice((start_s - self._start_s) // step_s, (end_s - self._start_s) // step_s)
