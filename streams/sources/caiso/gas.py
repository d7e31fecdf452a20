"""Daily gas prices in $/MMBtu, from OASIS's PRC_FUEL or a table of `date` and `gas_price`."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean

from streams.errors import InputError
from streams.sources.caiso.series import local, spans
from streams.sources.caiso.source_file import SourceFile, unpacked
from streams.sources.notes import Notes, listed
from streams.sources.oasis.records import records

FUEL_REGION = "FRSCE3"
"""The region whose prices the built-in model was fitted to."""
TABLE_COLUMNS = ("date", "gas_price")
LEAST_PRICE, MOST_PRICE = 0.0, 500.0

_MOST_STALE_DAYS = 7

PricesByRegion = dict[str, dict[date, float]]


def read_gas_table(file: SourceFile, notes: Notes) -> dict[date, float]:
    """A blank or zero price is a missing one."""
    table = file.table(TABLE_COLUMNS, notes)
    prices: dict[date, float] = {}
    for row, time in zip(table, table.times("date"), strict=True):
        price = row.number("gas_price", 0.0, least=LEAST_PRICE, most=MOST_PRICE)
        if price and prices.setdefault(time.date(), price) != price:
            raise row.error("gas_price", f"{time.date()} already has the price {prices[time.date()]:g}")
    return prices


def read_fuel_report(file: SourceFile, notes: Notes) -> PricesByRegion:
    """PRC_FUEL has a row for each region and hour. A day's price is the mean of its hours."""
    hourly: dict[tuple[str, date], dict[int, float]] = defaultdict(dict)
    for record in records(str(file.path), file.data(), notes):
        if price := record.number_if_any("PRC", "VALUE"):
            if not LEAST_PRICE <= price <= MOST_PRICE:
                raise record.error(record.column("PRC", "VALUE"), f"{price:g} is not a gas price in $/MMBtu")
            start_s = record.time_s("INTERVALSTARTTIME_GMT", "INTERVAL_START_GMT")
            hourly[record.text("FUEL_REGION_ID", "RESOURCE_NAME").upper(), local(start_s).date()][start_s] = price
    prices: PricesByRegion = {}
    for (region, day), hours in sorted(hourly.items()):
        prices.setdefault(region, {})[day] = round(fmean(hours.values()), 6)
    return prices


def of_region(prices: PricesByRegion, region: str | None, notes: Notes) -> dict[date, float]:
    """The region that was asked for. Failing a choice, it is `FUEL_REGION`, or else the only one."""
    if not prices:
        return {}
    chosen = region.upper() if region else next(iter(prices)) if len(prices) == 1 else FUEL_REGION
    if chosen not in prices:
        raise InputError(
            f"The gas prices have no fuel region {chosen}. Choose one with --fuel-region: {listed(sorted(prices))}"
        )
    caveat = "" if chosen == FUEL_REGION else f" The built-in model was fitted to those of {FUEL_REGION}."
    notes.assumed.append(f"Gas prices are those of the fuel region {chosen}.{caveat}")
    return prices[chosen]


def parse_fuel_prices(
    data: bytes, region: str | None = None, notes: Notes | None = None, label: str = "PRC_FUEL"
) -> dict[date, float]:
    """Each day's price in a reply to PRC_FUEL, zipped or not. An error reply raises an `OasisError`."""
    notes = notes or Notes()
    prices: PricesByRegion = {}
    for file in unpacked(Path(label), data):
        for name, days in read_fuel_report(file, notes).items():
            prices.setdefault(name, {}).update(days)
    return of_region(prices, region, notes)


def price_on(prices: Mapping[date, float], day: date, notes: Notes) -> float:
    """The day's price, or else the latest of the week before, as over a weekend without trading."""
    for age_days in range(_MOST_STALE_DAYS + 1):
        if (priced := day - timedelta(days=age_days)) in prices:
            if age_days:
                notes.assumed.append(
                    f"{day} has no gas price, so it takes that of {priced}: ${prices[priced]:g}/MMBtu."
                )
            return prices[priced]
    found = f"The prices cover {spans(sorted(prices))}" if prices else "No file gives one"
    raise InputError(
        f"There is no gas price for {day} or the {_MOST_STALE_DAYS} days before. {found}. Give --gas a price in "
        "$/MMBtu, OASIS's PRC_FUEL, or a table of date and gas_price"
    )
