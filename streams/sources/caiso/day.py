"""All that a replay may know of one day. Real-time prices, and the output that answers to them, are not in it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from streams.errors import InputError
from streams.sources.caiso.files import Records, read_files
from streams.sources.caiso.names import MUST_TAKE_FUELS
from streams.sources.caiso.series import Floats, Seconds, day_starts_s
from streams.sources.curtailments.reports import Segment
from streams.sources.notes import Notes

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
    """Raises `InputError` if the files cannot give the day."""
    starts_s = day_starts_s(day)

    def mw(column: str) -> Floats:
        values = records.fuel_mix.at(column, starts_s)
        known = ~np.isnan(values)
        if known.mean() < 0.75:
            raise InputError(f"The fuel mix lacks {day}")
        return np.interp(starts_s, starts_s[known], values[known])

    if isinstance(gas, str | Path):
        gas = read_files([Path(gas)], notes) if Path(gas).exists() else float(gas)
    if not isinstance(gas, int | float):
        if day not in (gas or records).gas_prices:
            raise InputError(f"There is no gas price for {day}")
        gas = (gas or records).gas_prices[day]
    day_ahead_lmp = records.hub_prices("DAM", day) if anchor else None
    if day_ahead_lmp is not None and np.isnan(day_ahead_lmp).any():
        raise InputError(f"--anchor needs the day-ahead prices of {day}")
    return DayInputs(
        day=day,
        starts_s=starts_s,
        demand_mw=mw("total"),
        wind_mw=mw("wind").clip(min=0),
        solar_mw=mw("solar").clip(min=0),
        must_take_mw=np.sum([mw(fuel) for fuel in MUST_TAKE_FUELS], axis=0),
        hydro_mwh=float(mw("large_hydro").sum() / 12),
        gas_price=gas,
        day_ahead_lmp=day_ahead_lmp,
    )
