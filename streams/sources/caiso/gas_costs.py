"""What each gas unit bids in each hour."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streams.sources.caiso.behaviour import Behaviour, Fuel, Gas
from streams.sources.caiso.conditions import LEAST_GAS_PRICE, Conditions
from streams.sources.caiso.fleet import ZONES, Fleet, GasTechnology, GasUnit, Zone
from streams.sources.caiso.series import Floats

_USUAL_NEED_MW = 10_000
_USUAL_GAS_PRICE, _HIGH_GAS_PRICE = 5, 8


@dataclass(frozen=True)
class GasCosts:
    unit: GasUnit
    technology: GasTechnology
    pmin_mw: float
    top_mw: Floats
    min_load_price: Floats
    """$/MWh of the output up to the minimum."""
    step_prices: tuple[Floats, Floats]
    """$/MWh over the lower and the upper half of the range above it."""
    startup_cost: Floats
    held: Floats
    """From 0 to 1: how much of the unit stays online all day, whatever the price."""


def fuel_price_in(zone: Zone, fuel: Fuel, conditions: Conditions) -> Floats:
    """$/MMBtu in a zone and beyond its border."""
    premium, follows = (fuel.north_premium, fuel.north_follows) if zone == "NP15" else (0, fuel.south_follows)
    cold_snap = fuel.cold_snap * conditions.winter * np.maximum(conditions.gas_price - _HIGH_GAS_PRICE, 0)
    price = _USUAL_GAS_PRICE + premium + follows * (conditions.gas_price - _USUAL_GAS_PRICE) + cold_snap
    return np.maximum(price, LEAST_GAS_PRICE)


def gas_costs(fleet: Fleet, behaviour: Behaviour, conditions: Conditions) -> Iterator[GasCosts]:
    for technology in fleet.gas:
        for zone in ZONES:
            yield from _in_zone(fleet, behaviour, conditions, technology, zone)


def _in_zone(
    fleet: Fleet, behaviour: Behaviour, conditions: Conditions, technology: GasTechnology, zone: Zone
) -> Iterator[GasCosts]:
    """The zone's units of one technology, which the fleet lists from the most efficient."""
    group, gas = fleet.gas[technology], behaviour.gas
    units = [unit for unit in group.units if unit.zone == zone]
    total_mw = sum(unit.pmax_mw for unit in units)
    fuel_price = fuel_price_in(zone, behaviour.fuel, conditions)
    other_cost = group.variable_cost_per_mwh + gas.adder
    best_markup = gas.peaker_markup if technology in ("gas_ct", "gas_steam") else gas.combined_cycle_markup
    markup = best_markup * np.exp(-gas.discount_per_gw * (conditions.mean_need_mw - _USUAL_NEED_MW) / 1000)
    held_mw = total_mw * _held_share(gas, conditions, technology, zone)
    start_cost_per_mw = gas.start_cost_share * (group.startup_cost_per_mw + group.startup_mmbtu_per_mw * fuel_price)
    before_mw = 0.0
    for unit in units:
        fuel_bid = fuel_price * (markup + gas.markup_rise * (before_mw + unit.pmax_mw / 2) / total_mw)
        # A unit is a block of plants, so outages take from its minimum too. That is the same on every day of a log.
        pmin_mw = round(unit.pmin_mw * float(np.mean(group.typical_availability)))
        top_mw = unit.pmax_mw * conditions.in_service[technology, zone]
        lower, upper = (rate * fuel_bid * gas.energy_markup + other_cost for rate in unit.incremental)
        yield GasCosts(
            unit=unit,
            technology=technology,
            pmin_mw=pmin_mw,
            top_mw=np.maximum(top_mw, pmin_mw + 1),
            min_load_price=unit.heat_rate_at_min * fuel_bid + other_cost,
            step_prices=(lower, upper),
            startup_cost=start_cost_per_mw * top_mw,
            held=np.clip((held_mw - before_mw) / unit.pmax_mw, 0, 1),
        )
        before_mw += unit.pmax_mw


def _held_share(gas: Gas, conditions: Conditions, technology: GasTechnology, zone: Zone) -> Floats:
    """Cogenerators serve their hosts, and some combined cycles stay online for the evening or for local needs."""
    if technology != "gas_cc":
        return np.full(len(conditions.day), float(technology == "gas_chp"))
    usual = gas.held_north if zone == "NP15" else gas.held_south
    return usual + gas.held_per_gw * (conditions.mean_need_mw - _USUAL_NEED_MW) / 1000
