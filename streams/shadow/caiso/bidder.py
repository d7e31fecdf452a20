"""Bid each day of the model of CAISO before it closes, and keep its forecasts fresh, from public data alone."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import TypedDict

from clearing.runs.timetable import open_hour_s
from schemas.events import Bid, Event, Rules
from schemas.settings import resolve
from streams.errors import InputError
from streams.shadow.caiso.choice import Choice
from streams.shadow.caiso.inputs import PublicView
from streams.shadow.caiso.public import PublicRecord, Value, record
from streams.shadow.caiso.sources import (
    DAY_AHEAD_PRICES,
    OASIS_FEEDS,
    FuelMix,
    GasPrices,
    hour_before_s,
    sighted_values,
)
from streams.shadow.caiso.unsaid import unsaid, unsaid_bids
from streams.shadow.feeds import DAY_S, HOUR_S, Feed
from streams.shadow.model import Model, moment
from streams.shadow.news import Round, Sighting
from streams.shadow.store import Store
from streams.shadow.warn_once import WarnOnce
from streams.sources.caiso.forecasts import error_history, forecast_event, profiles
from streams.sources.caiso.log import SETTINGS, day_bids, definitions, network, reference_events
from streams.sources.caiso.model import CaisoModel
from streams.sources.caiso.offered import DayOffers
from streams.sources.caiso.offers import day_offers
from streams.sources.caiso.series import FIVE_MINUTES_S, local, midnight_s
from streams.sources.caiso.timeline import AREA
from streams.sources.case_times import DEFINED_AT
from streams.sources.reading.local_time import PACIFIC

__all__ = ["AREA", "CaisoBidder", "first_rules"]

# CAISO publishes its day-ahead results at 13:00, so by then all that its own run used is public.
_SETTINGS = SETTINGS | {"day_ahead.run_hour": 14}
_FORECAST_AHEAD_S = 7 * HOUR_S  # STUC's horizon, from a forecast that may be an hour old

log = logging.getLogger(__name__)


class _Basis(TypedDict):
    """What a day's bids rest on. They are made again when it changes."""

    gas_price: float
    is_anchored: bool
    has_forecasts: bool


def first_rules(store: Store) -> list[Event]:
    """Return the model's settings, which only a folder's first round takes."""
    return [Rules.model_validate({"at": DEFINED_AT, **_SETTINGS})] if store.get("clock_s") is None else []


class CaisoBidder:
    """All that it remembers is in the store, and is committed with the round's events."""

    feeds: Sequence[Feed] = OASIS_FEEDS

    def __init__(self, store: Store, span: Model, choice: Choice, gas: GasPrices, fuel_mix: FuelMix) -> None:
        self._store, self._span, self._choice, self._gas, self._fuel_mix = store, span, choice, gas, fuel_mix
        self._model = CaisoModel.from_toml(choice.model or "", f"the model of the shadow in {store.folder}")
        self._settings = resolve(_SETTINGS, store.get("settings"))
        if self._settings.timezone != str(PACIFIC):
            raise InputError(f"timezone: the model of CAISO has Pacific days, so it must stay {PACIFIC}")
        self._first_day = local(span.start_s).date()
        # The first day is bid on the day before, from a comparison of the whole days before that.
        self._first_compared_day = self._first_day - timedelta(1 + max(choice.assumptions.compared_days, 1))
        self._other_values: list[Value] = []
        self._warn = WarnOnce(log)

    def span_s(self, feed: Feed) -> tuple[int, float]:
        _, end_s = self._span.span_s(feed)
        if feed == DAY_AHEAD_PRICES:
            last_day = None if end_s == math.inf else local(int(end_s) - 1).date()
            return midnight_s(self._first_day), midnight_s(last_day + timedelta(1)) if last_day else math.inf
        return self._span.start_s if feed.is_price else midnight_s(self._first_compared_day), end_s

    def read_other_sources(self, since_s: int, reach_s: int, is_gap: bool) -> None:
        oldest_day = local(since_s).date() - timedelta(self._choice.assumptions.oldest_days)
        has_own_gas = self._choice.gas_price is not None
        self._other_values = [] if has_own_gas else self._gas.read(oldest_day, reach_s, is_gap)
        whole_days = self._store.get("whole_fuel_mixes", [])
        for day in _days(max(oldest_day, self._first_compared_day), local(reach_s).date()):
            if midnight_s(day) not in whole_days:
                self._other_values += self._fuel_mix.read(day, is_gap)

    def events(self, sightings: Sequence[Sighting], round: Round) -> Iterator[Event]:
        values = list(sighted_values(sightings))
        if not round.is_gap:  # one forecast for the round, and not one for each of its replies
            seen_s = max((sighting.seen_s for sighting in sightings if not sighting.feed.is_price), default=0)
            values = [value._replace(seen_s=max(value.seen_s, seen_s)) for value in values]
        fresh = record(self._store, [*values, *self._other_values], round)
        self._note_whole_fuel_mixes(round.until_s)

        first_s = max(self._bidding_s(self._first_day), (round.clock_s or 0) + 1)
        hours_s = range(-(-first_s // HOUR_S) * HOUR_S, round.until_s + 1, HOUR_S)
        news_s = {known_s for value, known_s in fresh if not value.series.startswith("mix ") and known_s >= first_s}
        if not hours_s and not news_s:
            return
        assumed = self._choice.assumptions
        public = PublicRecord(self._store, first_s - (assumed.oldest_days + 2) * DAY_S, round.until_s + 3 * DAY_S)
        for at_s in sorted({*hours_s, *news_s}):
            is_before_real_time = at_s < self._span.start_s - HOUR_S
            if at_s in hours_s or not is_before_real_time:
                view = PublicView(public, at_s, assumed, self._choice.gas_price, self._warn)
                yield from self._events_at(at_s, view, is_before_real_time)

    def _events_at(self, at_s: int, view: PublicView, is_before_real_time: bool) -> Iterator[Event]:
        if not (days := self._open_days(at_s)):
            return
        before: dict[str, _Basis] = self._store.get("bid_bases", {})
        bases = {str(day): self._basis(day, view) for day in days}
        if any(before.get(day) != basis for day, basis in bases.items()):
            for day in days:
                self._report(day, view, bases[str(day)], before.get(str(day)))
            offers = [self._offers(day, view, self._choice.anchor) for day in days]
            self._store.put("bid_bases", bases)
            yield from self._bids(offers, at_s, is_first=not before)
            yield from self._forecasts(offers, at_s, math.inf)
        elif not is_before_real_time:
            end_s = at_s + _FORECAST_AHEAD_S
            near = [day for day in days if midnight_s(day) < end_s]
            offers = [self._offers(day, view, anchor=False) for day in near]  # the anchor shifts only prices
            if at_s == midnight_s(days[0]):
                yield from unsaid(self._store, [network(offers[0], moment(at_s))])
            yield from self._forecasts(offers, at_s, end_s)

    def _open_days(self, at_s: int) -> list[date]:
        """Return the days that are due to have been bid, and are not over."""
        today, end_s = local(at_s).date(), self._span.end_s or math.inf
        days = _days(max(today, self._first_day), today + timedelta(1))
        return [day for day in days if self._bidding_s(day) <= at_s and midnight_s(day) < end_s]

    def _bidding_s(self, day: date) -> int:
        return hour_before_s(day, self._settings.day_ahead.run_hour)

    def _basis(self, day: date, view: PublicView) -> _Basis:
        is_anchored = self._choice.anchor and view.day_ahead_lmp(day) is not None
        return _Basis(gas_price=view.gas_price(day), is_anchored=is_anchored, has_forecasts=view.has_forecasts(day))

    def _offers(self, day: date, view: PublicView, anchor: bool) -> DayOffers:
        """Hydro's energy stays what it was when the day was first bid, since the day-ahead run has planned its use."""
        inputs, hydro_mwh = view.day_inputs(day, anchor), self._store.get("hydro_mwh", {})
        if str(day) not in hydro_mwh:
            self._store.put("hydro_mwh", hydro_mwh := dict([*hydro_mwh.items()][-1:]) | {str(day): inputs.hydro_mwh})
        return day_offers(self._model, replace(inputs, hydro_mwh=hydro_mwh[str(day)]))

    def _bids(self, offers: list[DayOffers], at_s: int, is_first: bool) -> Iterator[Event]:
        at, defined = moment(at_s), definitions(offers)
        events = [event for event in reference_events(offers, at) if event.at == at and not isinstance(event, Rules)]
        if is_first:
            history = error_history(offers[0], self._model.forecast_errors)
            events += [event.model_copy(update={"at": at}) for event in history]
        for day in offers:
            # What stands in for the next day must not replace that day's own.
            end = moment(midnight_s(day.day + timedelta(1)))
            events += [e for e in day_bids(day, defined, at) if day is offers[-1] or getattr(e, "start", at) < end]
        yield from unsaid(self._store, [event for event in events if not isinstance(event, Bid)])
        bids = [event for event in events if isinstance(event, Bid)]
        yield from unsaid_bids(self._store, bids, open_hour_s(at_s, self._settings))

    def _forecasts(self, offers: list[DayOffers], at_s: int, end_s: float) -> Iterator[Event]:
        for profile in profiles(offers):
            ahead = (at_s - FIVE_MINUTES_S < profile.starts_s) & (profile.starts_s < end_s)
            if ahead.any():
                forecast = forecast_event(profile, at_s, int(profile.starts_s[ahead][0]), profile.mw[ahead])
                yield from unsaid(self._store, [forecast])

    def _note_whole_fuel_mixes(self, until_s: int) -> None:
        """A day that was read an hour or more after its end is not asked for again."""
        hours_read = {
            (value.start_s // HOUR_S * HOUR_S, value.seen_s)
            for value in self._other_values
            if value.series == "mix load"
        }
        days = {(local(hour_s).date(), min(seen_s, until_s)) for hour_s, seen_s in hours_read}
        whole = {midnight_s(day) for day, read_s in days if midnight_s(day + timedelta(1)) + HOUR_S <= read_s}
        kept = sorted({*self._store.get("whole_fuel_mixes", []), *whole})
        self._store.put("whole_fuel_mixes", kept[-self._choice.assumptions.oldest_days - 1 :])

    def _report(self, day: date, view: PublicView, basis: _Basis, before: _Basis | None) -> None:
        view.report_holes(day)
        if self._choice.anchor and not basis["is_anchored"]:
            self._warn(f"OASIS lacks day-ahead prices of {day}, so its bids have no anchor until they come")
        if basis != before:
            anchor = ", anchored to the day-ahead prices" * basis["is_anchored"]
            log.info("bid %s%s with gas at $%g/MMBtu%s", day, " again" * bool(before), basis["gas_price"], anchor)


def _days(first: date, last: date) -> list[date]:
    return [first + timedelta(number) for number in range((last - first).days + 1)]
