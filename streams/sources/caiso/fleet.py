"""The physical half of the model of CAISO: its gas units, its zones and its batteries."""

from collections import Counter
from datetime import date
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from schemas.base import FieldError, Minutes, Name, NonNegative, Positive, Share, Strict

Zone = Literal["NP15", "ZP26", "SP15"]
GasTechnology = Literal["gas_cc", "gas_ct", "gas_steam", "gas_chp"]
ZONES: tuple[Zone, ...] = get_args(Zone)
GAS_TECHNOLOGIES: tuple[GasTechnology, ...] = get_args(GasTechnology)
SEASONS = ("winter", "spring", "summer", "autumn")
BySeason = tuple[Share, Share, Share, Share]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]


def season_of(day: date) -> int:
    """The day's place in `SEASONS`. Winter is December to February."""
    return day.month % 12 // 3


class GasUnit(Strict):
    """A block of like plants, committed as one. Heat rates are in MMBtu/MWh."""

    id: Name
    zone: Zone
    pmax_mw: Positive
    pmin_mw: NonNegative
    heat_rate_at_min: Positive
    incremental: tuple[Positive, Positive]  # over the lower and the upper half of the range above the minimum

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.pmin_mw >= self.pmax_mw:
            raise FieldError("pmin_mw", f"{self.pmin_mw:g} is not below pmax_mw, {self.pmax_mw:g}")
        if self.incremental[1] < self.incremental[0]:
            raise FieldError("incremental", "heat rates must not fall")
        return self


class GasClass(Strict):
    """The gas units of one technology, and what they have in common."""

    ramp_share_per_min: Positive = Field(description="Ramp rate, as a share of capacity.")
    startup_min: Minutes = Field(description="From the order to start until online (assumed).")
    min_up_min: Minutes
    min_down_min: Minutes
    startup_cost_per_mw: NonNegative = Field(description="$ a start for each MW of capacity, without fuel.")
    startup_mmbtu_per_mw: NonNegative
    variable_cost_per_mwh: NonNegative = Field(description="Operation and maintenance.")
    typical_availability: BySeason = Field(description="In winter, spring, summer and autumn, with no outage report.")
    stations: dict[Zone, tuple[Name, ...]] = Field(description="How its resource ids begin in an outage report.")
    stations_mw: dict[Zone, Positive] = Field(description="The capacity at those stations.")
    units: tuple[GasUnit, ...] = Field(description="Heat rates in MMBtu/MWh: mean at minimum, then incremental.")

    @model_validator(mode="after")
    def _sizes_its_stations(self) -> Self:
        if self.stations.keys() != self.stations_mw.keys():
            raise FieldError("stations_mw", "must name the same zones as stations")
        return self


class ZoneShares(Strict):
    """Each zone's share of a system total."""

    load: dict[Zone, Share] = Field(description="Assumed, from the utilities' shares of load.")
    wind: dict[Zone, Share]
    solar: dict[Zone, Share]
    hydro: dict[Zone, Share]
    must_take: dict[Zone, Share]
    battery: dict[Zone, Share]

    @model_validator(mode="after")
    def _sum_to_one(self) -> Self:
        for name, shares in self:
            if len(shares) != len(ZONES) or abs(sum(shares.values()) - 1) > 1e-6:
                raise FieldError(name, f"needs a share for each of {', '.join(ZONES)}, and they must sum to 1")
        return self


class Batteries(Strict):
    """The battery fleet as it has grown."""

    typical_availability: BySeason = Field(description="In winter, spring, summer and autumn, with no outage report.")
    growth_months: NonNegative = Field(
        description="The last year's growth goes on for this long, then stops (assumed)."
    )
    capacity: dict[Month, tuple[NonNegative, NonNegative]] = Field(min_length=1, description="MW and MWh by month.")

    def capacity_on(self, day: date) -> tuple[float, float]:
        """The MW and MWh installed on a day."""
        listed = sorted(self.capacity)
        months = [12 * int(month[:4]) + int(month[5:]) for month in listed]
        month = 12 * day.year + day.month
        years_beyond = min(max(month - months[-1], 0), self.growth_months) / 12

        def figure(column: int) -> float:
            values = [self.capacity[name][column] for name in listed]
            yearly_growth = max(values[-1] - np.interp(months[-1] - 12, months, values), 0)
            return float(np.interp(month, months, values) + years_beyond * yearly_growth)

        return figure(0), figure(1)


class Fleet(Strict):
    """What CAISO's fleet is, apart from how it bids."""

    hydro_mw: Positive = Field(description="Large hydro, without pumped storage.")
    shares: ZoneShares = Field(description="Each zone's share of the system's total.")
    gas: dict[GasTechnology, GasClass]
    batteries: Batteries

    @model_validator(mode="after")
    def _names_units_once(self) -> Self:
        for name, count in Counter(unit.id for group in self.gas.values() for unit in group.units).items():
            if count > 1:
                raise FieldError("gas", f"{count} units have the id {name!r}")
        return self
