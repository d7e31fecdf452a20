"""What offers answer to, hour by hour, over one day or many."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streams.sources.caiso.availability import Group, available_shares
from streams.sources.caiso.day import DayInputs
from streams.sources.caiso.fleet import Fleet
from streams.sources.caiso.series import Floats

STEPS_AN_HOUR = 12
_MID_JANUARY = 15
# Bids are scaled by the gas price, and would fall in on one another at a price near zero or below it.
LEAST_GAS_PRICE = 1.0


@dataclass(frozen=True)
class Conditions:
    """Each array has a value for every hour of the days, one day after another."""

    day: NDArray[np.intp]
    demand_mw: Floats
    wind_mw: Floats
    solar_mw: Floats
    must_take_mw: Floats
    mean_demand_mw: Floats
    mean_hydro_mw: Floats
    peak_net_load_mw: Floats
    mean_need_mw: Floats
    """What is left for gas and imports over the day, after wind, solar, hydro and must-take supply."""
    gas_price: Floats
    winter: Floats
    """1 in mid-January, and 0 from mid-April to mid-October."""
    battery_mw: Floats
    battery_mwh: Floats
    in_service: dict[Group, Floats]

    @property
    def net_load_mw(self) -> Floats:
        return self.demand_mw - self.wind_mw - self.solar_mw


def hourly(five_minute: Floats) -> Floats:
    return np.asarray(five_minute.reshape(-1, STEPS_AN_HOUR).mean(axis=1))


def conditions_of(fleet: Fleet, days: Sequence[DayInputs]) -> Conditions:
    hours = [len(inputs.starts_s) // STEPS_AN_HOUR for inputs in days]

    def by_hour(values: Sequence[Floats]) -> Floats:
        return hourly(np.concatenate(values))

    def by_day(values: Sequence[float]) -> Floats:
        return np.repeat(np.array(values, dtype=float), hours)

    batteries = [_batteries(fleet, inputs) for inputs in days]
    shares = [
        available_shares(fleet, inputs.day, inputs.outages, inputs.starts_s[::STEPS_AN_HOUR], inputs.battery_mw)
        for inputs in days
    ]
    year_angles = [2 * np.pi * (inputs.day.timetuple().tm_yday - _MID_JANUARY) / 365 for inputs in days]
    hydro_mw = by_day([inputs.hydro_mwh / count for inputs, count in zip(days, hours, strict=True)])
    net_load_mw = by_day([float(np.mean(inputs.demand_mw - inputs.wind_mw - inputs.solar_mw)) for inputs in days])
    return Conditions(
        day=np.repeat(np.arange(len(days)), hours),
        demand_mw=by_hour([inputs.demand_mw for inputs in days]),
        wind_mw=by_hour([inputs.wind_mw for inputs in days]),
        solar_mw=by_hour([inputs.solar_mw for inputs in days]),
        must_take_mw=by_hour([inputs.must_take_mw for inputs in days]),
        mean_demand_mw=by_day([float(inputs.demand_mw.mean()) for inputs in days]),
        mean_hydro_mw=hydro_mw,
        peak_net_load_mw=by_day([hourly(day.demand_mw - day.wind_mw - day.solar_mw).max() for day in days]),
        mean_need_mw=net_load_mw - hydro_mw - by_day([float(inputs.must_take_mw.mean()) for inputs in days]),
        gas_price=by_day([max(inputs.gas_price, LEAST_GAS_PRICE) for inputs in days]),
        winter=by_day([max(np.cos(angle), 0) ** 2 for angle in year_angles]),
        battery_mw=by_day([mw for mw, _ in batteries]),
        battery_mwh=by_day([mwh for _, mwh in batteries]),
        in_service={group: np.concatenate([own[group] for own in shares]) for group in shares[0]},
    )


def _batteries(fleet: Fleet, inputs: DayInputs) -> tuple[float, float]:
    if inputs.battery_mw is None or inputs.battery_mwh is None:
        return fleet.batteries.capacity_on(inputs.day)
    return inputs.battery_mw, inputs.battery_mwh
