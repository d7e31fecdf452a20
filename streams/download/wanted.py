"""The files of one day: where each is asked for, what it is called, and how much of the day a copy holds."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from streams.shadow.feeds import FEEDS, Feed, Request
from streams.sources.caiso import gas, oasis, outlook
from streams.sources.caiso.names import HUB_NODES, HUBS, STEP_S, price_column
from streams.sources.caiso.outage_reports import OutageReports
from streams.sources.caiso.series import HOUR_S, Series, day_starts_s, local, midnight_s
from streams.sources.caiso.source_file import unpacked
from streams.sources.notes import Notes

Service = Literal["outlook", "oasis", "documents"]

_REPLY = Path("the reply")
_OUTAGE_WORKBOOK = "curtailed-non-operational-generator-prior-trade-date-report-{day:%Y%m%d}.xlsx"
_POLLED = {feed.name: feed.parameters for feed in FEEDS}
_PRICE_PARAMETERS = {
    "DAM": {"queryname": "PRC_LMP", "version": "1", "market_run_id": "DAM"},
    "FMM": _POLLED["prices-fmm"],
    "RTD": _POLLED["prices-rtd"],
}


class Wanted(NamedTuple):
    service: Service
    request: Request
    """Its feed has the file's name. Outside OASIS, its parameter `path` follows the service's address."""
    share_held: Callable[[bytes], float]
    """How much of the day these bytes hold, from 0 to 1. Raises `InputError` if they are not such a file."""
    is_needed: bool = True

    @property
    def name(self) -> str:
        return self.request.feed.name


def wanted_files(day: date, fuel_region: str, outages: bool) -> list[Wanted]:
    def request(name: str, nodes: tuple[str, ...] = (), **parameters: str) -> Request:
        return Request(Feed(name, parameters, 0), midnight_s(day), midnight_s(day + timedelta(days=1)), nodes)

    stamp = f"{day:%Y%m%d}"
    mix = request(f"fuelsource-{stamp}.csv", path=f"history/{stamp}/fuelsource.csv")
    demand = request(f"demand-{stamp}.csv", path=f"history/{stamp}/demand.csv")
    fuel = request(f"gas-{fuel_region}-{stamp}.zip", queryname="PRC_FUEL", version="1", fuel_region_id=fuel_region)
    files = [
        Wanted("outlook", mix, lambda data: _outlook_share(outlook.parse_fuel_mix(data, day), "total", day)),
        Wanted("outlook", demand, lambda data: _outlook_share(outlook.parse_demand(data, day), "demand", day), False),
        Wanted("oasis", fuel, lambda data: day in gas.parse_fuel_prices(data, fuel_region)),
    ]
    for run, parameters in _PRICE_PARAMETERS.items():
        prices = request(f"prices-{run.lower()}-{stamp}.zip", tuple(HUB_NODES.values()), **parameters)
        files.append(Wanted("oasis", prices, partial(_price_share, run, day)))
    if outages:
        workbook = request(f"outages-{stamp}.xlsx", path=_OUTAGE_WORKBOOK.format(day=day))
        files.append(Wanted("documents", workbook, partial(_outage_share, day)))
    return files


def _outlook_share(series: Series, column: str, day: date) -> float:
    """Autumn's repeated hour need be given only once."""
    starts_s = day_starts_s(day)
    first_passes_s = starts_s[[not local(start_s // HOUR_S * HOUR_S).fold for start_s in starts_s]]
    return float(np.mean(~np.isnan(series.at(column, first_passes_s))))


def _price_share(run: str, day: date, data: bytes) -> float:
    prices = oasis.read_hub_prices(unpacked(_REPLY, data), Notes())[run]
    return float(np.mean([~np.isnan(prices.at(price_column(hub), day_starts_s(day, STEP_S[run]))) for hub in HUBS]))


def _outage_share(day: date, data: bytes) -> float:
    return OutageReports(unpacked(_REPLY, data), Notes()).on(day, Notes()) is not None
