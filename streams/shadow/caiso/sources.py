"""Fetch what the model needs beyond forecasts and real-time prices, and turn it all into public values."""

import logging
import math
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path

import httpx
import numpy as np

from schemas.events import Forecast
from streams.shadow import poll_metrics
from streams.shadow.caiso.assumptions import Assumptions
from streams.shadow.caiso.public import Value
from streams.shadow.client import Access, OasisClient, RefusedError, UnavailableError
from streams.shadow.feeds import DAY_S, FEEDS, HOUR_S, Feed, Request, requests_for
from streams.shadow.news import Sighting
from streams.shadow.timing import WallClock
from streams.sources.caiso.gas import FUEL_REGION, parse_fuel_prices
from streams.sources.caiso.names import HUB_NODES, MUST_TAKE_FUELS
from streams.sources.caiso.outlook import parse_fuel_mix
from streams.sources.caiso.series import FIVE_MINUTES_S, Series, local, midnight_s
from streams.sources.reading.local_time import PACIFIC

_DAY_AHEAD_EVERY_S = 900  # our day-ahead run is due soon after these are published
_RETRIES = 1  # an older value can stand in, so no run should wait long for these
_PRICE_PARAMETERS = {"queryname": "PRC_LMP", "version": "1", "market_run_id": "DAM"}
_GAS = Feed("gas", {"queryname": "PRC_FUEL", "version": "1", "fuel_region_id": FUEL_REGION}, 2 * DAY_S, 0, HOUR_S)
_FUEL_MIX = Feed("fuel-mix", {}, 0)
_RUN_BY_RANK = ("DAM", "FMM", "RTD")
_HUB_BY_NODE = {node: hub for hub, node in HUB_NODES.items()}

DAY_AHEAD_PRICES = Feed("prices-dam", _PRICE_PARAMETERS, 2 * DAY_S, None, _DAY_AHEAD_EVERY_S, tuple(_HUB_BY_NODE))
OASIS_FEEDS = (*(feed._replace(every_s=min(feed.every_s, _DAY_AHEAD_EVERY_S)) for feed in FEEDS), DAY_AHEAD_PRICES)

log = logging.getLogger(__name__)


def hour_before_s(day: date, hour: int) -> int:
    """Return this Pacific hour of the day before `day`."""
    return int(datetime.combine(day - timedelta(1), time(hour), PACIFIC).timestamp())


def sighted_values(sightings: Iterable[Sighting]) -> Iterator[Value]:
    """Yield the forecasts, and the hubs' day-ahead prices."""
    for feed, seen_s, event in sightings:
        if isinstance(event, Forecast):
            hub, _, kind = (event.resource or "").partition(" ")
            series = f"{f'{hub} {kind.lower()}' if hub else 'load'} {_RUN_BY_RANK[feed.rank or 0]}"
            (value,) = event.mw
        elif event.run == "DAM" and event.location in _HUB_BY_NODE:
            series, value = f"price {_HUB_BY_NODE[event.location]}", event.lmp
        else:
            continue
        yield Value(feed.name, series, int(event.start.timestamp()), value, math.ceil(event.at.timestamp()), seen_s)


class GasPrices:
    def __init__(self, client: OasisClient, clock: WallClock, assumed: Assumptions) -> None:
        self._client, self._clock, self._assumed = client, clock, assumed
        self._asked_s = -math.inf

    def read(self, first_day: date, reach_s: int, is_gap: bool) -> list[Value]:
        """Return each day's price from `first_day` on. A failure is only a warning, since an older price may do."""
        if not is_gap and self._clock.now_s() - self._asked_s < _GAS.every_s:
            return []
        self._asked_s, values = self._clock.now_s(), []
        try:
            for request in requests_for(_GAS, midnight_s(first_day), reach_s + _GAS.ahead_s, ()):
                for seen_s, prices in self._client.fetch_rows(request, _daily_gas_prices, _RETRIES):
                    for day, price in prices:
                        published_s = hour_before_s(day, self._assumed.gas_published_hour)
                        values.append(Value(_GAS.name, "gas", midnight_s(day), price, published_s, seen_s))
            poll_metrics.POLLED.labels(_GAS.name).set(self._asked_s)
        except (UnavailableError, RefusedError) as error:
            log.warning("%s", error)
        return values


def _daily_gas_prices(reply: bytes) -> list[tuple[date, float]]:
    return list(parse_fuel_prices(reply, FUEL_REGION).items())


class FuelMix(OasisClient):
    """Reads Today's Outlook with the manners that OASIS gets. It serves a file a day, dated only by its address."""

    def __init__(self, access: Access, clock: WallClock, archive: Path, assumed: Assumptions) -> None:
        super().__init__(access, clock, archive, parse=lambda _: [])
        self._delay_s = assumed.fuel_mix_delay_min * 60
        self._asked_s: dict[date, float] = {}

    def read(self, day: date, is_gap: bool) -> list[Value]:
        """Return the day's rows so far. A failure is only a warning, since older rows may do."""
        now_s = self._clock.now_s()
        every_s = FIVE_MINUTES_S if day == local(int(now_s)).date() else HOUR_S
        if not is_gap and now_s - self._asked_s.get(day, -math.inf) < every_s:
            return []
        self._asked_s[day] = now_s
        request = Request(_FUEL_MIX, midnight_s(day), midnight_s(day + timedelta(1)))
        try:
            ((seen_s, (mix,)),) = self.fetch_rows(request, lambda reply: [parse_fuel_mix(reply, day)], _RETRIES)
        except (UnavailableError, RefusedError) as error:
            log.warning("no fuel mix for %s: %s", day, error)
            return []
        poll_metrics.POLLED.labels(_FUEL_MIX.name).set(now_s)
        values = list(self._values(mix, seen_s))
        # Just after midnight, the current file may still be yesterday's.
        return [] if any(value.start_s > seen_s + FIVE_MINUTES_S for value in values) else values

    def _url(self, request: Request) -> httpx.URL:
        day = local(request.start_s).date()
        folder = "current" if day == local(int(self._clock.now_s())).date() else f"history/{day:%Y%m%d}"
        return httpx.URL(f"{self._access.url.rstrip('/')}/{folder}/fuelsource.csv")

    def _values(self, mix: Series, seen_s: int) -> Iterator[Value]:
        """Yield only whole rows. The total is missing wherever a fuel is, and a row of zeros is a hole."""
        columns = {"load": "total", "wind": "wind", "solar": "solar", "hydro": "large_hydro"}
        mw = {name: mix.at(column, mix.starts_s) for name, column in columns.items()}
        mw["must_take"] = np.nansum([mix.at(fuel, mix.starts_s) for fuel in MUST_TAKE_FUELS], axis=0)
        mw |= {kind: mw[kind].clip(min=0) for kind in ("wind", "solar")}
        for row in np.flatnonzero(~np.isnan([*mw.values()]).any(axis=0) & (mw["load"] > 0) & (mw["must_take"] > 0)):
            start_s = int(mix.starts_s[row])
            for name, own in mw.items():
                yield Value(_FUEL_MIX.name, f"mix {name}", start_s, float(own[row]), start_s + self._delay_s, seen_s)
