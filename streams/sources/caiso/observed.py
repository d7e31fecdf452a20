"""The days that a model is fitted to: what a replay would know of each, and what really happened."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from streams.errors import InputError
from streams.sources.caiso.conditions import hourly
from streams.sources.caiso.day import DayInputs, day_inputs
from streams.sources.caiso.files import Records
from streams.sources.caiso.series import Floats, spans
from streams.sources.notes import Notes

_QUARTERS_AN_HOUR = 4
_LEAST_PRICED_SHARE = 0.75
# The loss component over the energy component means little where the latter is near zero.
_LEAST_ENERGY_PRICE = 10


@dataclass(frozen=True)
class ObservedDay:
    """Arrays are by hour, with NaN where the files have no value."""

    inputs: DayInputs
    fmm_lmp: Floats
    """[hub, hour]: the median of the hour's quarters."""
    day_ahead_lmp: Floats
    output_mw: Floats
    """Gas, batteries and net imports, as [supply, hour]."""
    loss_shares: Floats
    """[hub, quarter]: FMM's loss component over its energy component."""


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def observed_days(
    records: Records, gas: Records | float, left_out: Collection[date], notes: Notes
) -> list[ObservedDay]:
    """Every day with a fuel mix, a gas price and FMM prices, but for the weeks in which a `left_out` day falls."""
    weeks = set(map(monday_of, left_out))
    mixed, priced = records.fuel_mix.days(), records.prices("FMM").days()
    days, unusable = [], []
    for day in sorted(set(mixed) & set(priced)):
        if monday_of(day) in weeks:
            continue
        try:
            days.append(_observed(records, gas, day))
        except InputError:
            unusable.append(day)
    if unusable:
        notes.left_out.append(f"Days that lack a gas price, or much of their fuel mix or prices: {spans(unusable)}.")
    if weeks:
        notes.left_out.append(f"The weeks that begin {', '.join(map(str, sorted(weeks)))}, as asked.")
    if not days:
        gas_days = spans(sorted(gas.gas_prices)) if isinstance(gas, Records) else "every day"
        raise InputError(
            f"No day is left with a fuel mix, FMM prices and a gas price. The fuel mix covers {spans(mixed)}, "
            f"FMM prices {spans(priced)}, and gas prices {gas_days}"
        )
    return days


def _observed(records: Records, gas: Records | float, day: date) -> ObservedDay:
    lmp = records.hub_prices("FMM", day)
    if np.isfinite(lmp[[0, -1]]).mean() < _LEAST_PRICED_SHARE:
        raise InputError(f"{day} lacks too many FMM prices")
    inputs = day_inputs(records, day, gas, False, Notes())
    energy = records.hub_prices("FMM", day, "energy")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an hour may have no price
        medians = np.nanmedian(lmp.reshape(len(lmp), -1, _QUARTERS_AN_HOUR), axis=2)
    fuels = ("natural_gas", "batteries", "imports")
    return ObservedDay(
        inputs=inputs,
        fmm_lmp=medians,
        day_ahead_lmp=records.hub_prices("DAM", day),
        output_mw=np.array([hourly(records.fuel_mix.at(fuel, inputs.starts_s)) for fuel in fuels]),
        loss_shares=records.hub_prices("FMM", day, "loss") / np.where(energy > _LEAST_ENERGY_PRICE, energy, np.nan),
    )
