"""All that a replay may know of one day. Real-time prices, and the output that answers to them, are not in it."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from streams.errors import InputError
from streams.sources.caiso.battery_capacity import capacity_on
from streams.sources.caiso.files import Records, read_files
from streams.sources.caiso.gas import LEAST_PRICE, MOST_PRICE, price_on
from streams.sources.caiso.mending import mended_day
from streams.sources.caiso.names import HUBS
from streams.sources.caiso.series import Floats, Seconds, day_starts_s, spans
from streams.sources.curtailments.reports import Segment
from streams.sources.notes import Notes

_MOST_MISSING_HOURS = 2

Gas = float | str | Path | Records | None
"""A price in $/MMBtu, a file or its records, or None for the gas prices among the other files."""


@dataclass(frozen=True)
class DayInputs:
    day: date
    starts_s: Seconds
    """The five-minute intervals of the Pacific day in POSIX seconds: 288, or 276 or 300 when the clocks change."""
    demand_mw: Floats
    wind_mw: Floats
    solar_mw: Floats
    """Wind and solar are what was produced, after curtailment, and are never below zero."""
    must_take_mw: Floats
    hydro_mwh: float
    gas_price: float
    """In $/MMBtu."""
    outages: tuple[Segment, ...] | None = None
    """What was out, cut to the day. Segments of one outage do not overlap. None if no report covers the day."""
    battery_mw: float | None = None
    battery_mwh: float | None = None
    day_ahead_lmp: Floats | None = None
    """$/MWh as [hub, hour of the day], with hubs in the order NP15, ZP26, SP15. None unless the day is anchored."""


def day_inputs(records: Records, day: date, gas: Gas, anchor: bool, notes: Notes) -> DayInputs:
    """Raises `InputError` if the files cannot give the day. Every fallback goes in `notes`."""
    mix = mended_day(records.fuel_mix, day, notes)
    battery = capacity_on(records.battery_capacity, day, notes)
    return DayInputs(
        day=day,
        starts_s=day_starts_s(day),
        demand_mw=mix.demand_mw,
        wind_mw=mix.wind_mw,
        solar_mw=mix.solar_mw,
        must_take_mw=mix.must_take_mw,
        hydro_mwh=mix.hydro_mwh,
        gas_price=gas_price(records, day, gas, notes),
        outages=records.outages.on(day, notes),
        battery_mw=battery.mw if battery else None,
        battery_mwh=battery.mwh if battery else None,
        day_ahead_lmp=day_ahead_lmp(records, day, notes) if anchor else None,
    )


def gas_price(records: Records, day: date, gas: Gas, notes: Notes) -> float:
    """The day's price in $/MMBtu."""
    source = gas_source(records, gas, notes)
    return price_on(source.gas_prices, day, notes) if isinstance(source, Records) else source


def gas_source(records: Records, gas: Gas, notes: Notes) -> float | Records:
    """The one price of every day, or the records that give each day's."""
    if isinstance(gas, str | Path):
        gas = _price_or_file(str(gas), records.fuel_region, notes)
    if gas is None or isinstance(gas, Records):
        return gas or records
    if not LEAST_PRICE < gas <= MOST_PRICE:
        raise InputError(f"--gas: {gas:g} is not a price above {LEAST_PRICE:g} and at most {MOST_PRICE:g} $/MMBtu")
    return float(gas)


def _price_or_file(text: str, fuel_region: str | None, notes: Notes) -> float | Records:
    with suppress(ValueError):
        return float(text.removeprefix("$"))
    if not Path(text).exists():
        raise InputError(f"--gas: {text!r} is neither a price such as 4.5 nor a file")
    return read_files([Path(text)], notes, fuel_region=fuel_region)


def day_ahead_lmp(records: Records, day: date, notes: Notes) -> Floats:
    """$/MWh as [hub, hour]. A few missing hours are interpolated."""
    lmp = records.hub_prices("DAM", day)
    hours = np.arange(lmp.shape[1])
    for hub, prices in zip(HUBS, lmp, strict=True):
        missing = np.isnan(prices) if np.nan_to_num(prices).any() else np.ones(len(prices), dtype=bool)
        if missing.sum() > _MOST_MISSING_HOURS:
            raise InputError(
                f"--anchor needs the day-ahead prices of {day}, and {hub} lacks {missing.sum()} of its {len(hours)} "
                f"hours. The files have day-ahead prices for {spans(records.prices('DAM').days())}"
            )
        if missing.any():
            prices[missing] = np.interp(hours[missing], hours[~missing], prices[~missing])
            notes.assumed.append(f"{day}: {missing.sum()} of {hub}'s day-ahead prices are missing, and interpolated.")
    return lmp
