"""The straight stretches of supply that trade, batteries, hydro, wind and solar offer in each hour."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streams.sources.caiso.behaviour import Behaviour, Neighbour, Renewables
from streams.sources.caiso.conditions import Conditions
from streams.sources.caiso.fleet import ZONES, Fleet, Zone
from streams.sources.caiso.gas_costs import fuel_price_in
from streams.sources.caiso.series import Floats

BORDERS: dict[Zone, str] = {"NP15": "north", "SP15": "south"}
# Wind, and the solar that is not flexible, bid this many $/MWh below the last flexible solar.
INFLEXIBLE_DISCOUNT = 10.0
_USUAL_NET_LOAD_GW, _USUAL_DEMAND_GW, _USUAL_HYDRO_GW, _USUAL_WIND_GW = 20, 25, 2, 2


@dataclass(frozen=True)
class Curve:
    """Output goes evenly from `from_mw` to `to_mw` as the zone's price goes from `from_price` to `to_price`."""

    technology: str
    zone: Zone
    from_mw: Floats | float
    to_mw: Floats | float
    from_price: Floats | float
    to_price: Floats | float
    store: str | None = None
    """The day's energy that it draws on: `water`, `charged` or `stored`. Its prices are then on top of that value."""


def trade_curves(behaviour: Behaviour, conditions: Conditions) -> Iterator[Curve]:
    for zone, side in BORDERS.items():
        neighbour: Neighbour = getattr(behaviour, side)
        fuel_price = fuel_price_in(zone, behaviour.fuel, conditions)
        price = fuel_price * _border_heat_rate(neighbour, conditions)
        rise = fuel_price * neighbour.per_import_gw * neighbour.import_mw / 1000
        fall = fuel_price * neighbour.per_export_gw * neighbour.export_mw / 1000
        yield Curve("import", zone, 0, neighbour.import_mw, price, price + rise)
        yield Curve("export", zone, -neighbour.export_mw, 0, price - fall, price)


def _border_heat_rate(neighbour: Neighbour, conditions: Conditions) -> Floats:
    """The West shares California's weather, sun and water, so California's own figures stand for its neighbours'."""
    return (
        neighbour.heat_rate
        + neighbour.per_net_load_gw * (conditions.net_load_mw / 1000 - _USUAL_NET_LOAD_GW)
        + neighbour.per_solar_gw * conditions.solar_mw / 1000
        + neighbour.per_wind_gw * (conditions.wind_mw / 1000 - _USUAL_WIND_GW)
        + neighbour.per_heat_gw * np.maximum(conditions.mean_demand_mw / 1000 - _USUAL_DEMAND_GW, 0)
        + neighbour.per_hydro_gw * (conditions.mean_hydro_mw / 1000 - _USUAL_HYDRO_GW)
        + neighbour.in_winter * conditions.winter
    )


def battery_curves(fleet: Fleet, behaviour: Behaviour, conditions: Conditions) -> Iterator[Curve]:
    """Each zone's four stretches, from full charging to full discharging."""
    storage, gas_price = behaviour.storage, conditions.gas_price
    charge, discharge = storage.charge_span * gas_price, storage.discharge_span * gas_price
    reserve = storage.reserve_span * gas_price
    # Owners keep their charge for the peak, for which they have sold it ahead.
    first = storage.off_peak_premium * gas_price * (conditions.peak_net_load_mw - conditions.net_load_mw) / 1000
    for zone in ZONES:
        power_mw = conditions.battery_mw * fleet.shares.battery[zone] * conditions.in_service["battery", zone]
        near_mw = storage.power_share * power_mw
        yield Curve("battery", zone, near_mw - power_mw, 0, -charge - reserve, -charge, "charged")
        yield Curve("battery", zone, -near_mw, 0, -charge, 0, "charged")
        yield Curve("battery", zone, 0, near_mw, first, first + discharge, "stored")
        yield Curve("battery", zone, 0, power_mw - near_mw, first + discharge, first + discharge + reserve, "stored")


def hydro_curves(fleet: Fleet, behaviour: Behaviour, conditions: Conditions) -> Iterator[Curve]:
    hydro, mean_mw = behaviour.hydro, conditions.mean_hydro_mw
    most_mw = np.maximum(np.minimum(mean_mw + hydro.peaking_mw, fleet.hydro_mw), 1.02 * mean_mw)
    half_span = hydro.span * conditions.gas_price / 2
    for zone in ZONES:
        if share := fleet.shares.hydro[zone]:
            yield Curve(
                "hydro", zone, share * hydro.least_share * mean_mw, share * most_mw, -half_span, half_span, "water"
            )


def curtailed_shares(renewables: Renewables, conditions: Conditions) -> Floats:
    """The files give solar after curtailment. This is what was probably curtailed, over what was produced."""
    inflexible_mw = conditions.must_take_mw + conditions.mean_hydro_mw / 2
    room_mw = conditions.net_load_mw - inflexible_mw + conditions.battery_mw
    surplus_gw = np.maximum(renewables.surplus_below_gw - room_mw / 1000, 0)
    most = renewables.most_curtailed_share
    return most * np.tanh(renewables.curtailed_share * surplus_gw / most)


def renewable_curves(fleet: Fleet, behaviour: Behaviour, conditions: Conditions) -> Iterator[Curve]:
    bids = behaviour.renewables
    solar_mw = conditions.solar_mw * (1 + curtailed_shares(bids, conditions))
    lowest = bids.last_bid - INFLEXIBLE_DISCOUNT
    for zone in ZONES:
        own_mw = fleet.shares.solar[zone] * solar_mw
        yield Curve("solar", zone, 0, bids.flexible_share * own_mw, bids.last_bid, bids.first_bid)
        yield Curve("solar", zone, 0, (1 - bids.flexible_share) * own_mw, lowest - 1, lowest + 1)
        yield Curve("wind", zone, 0, fleet.shares.wind[zone] * conditions.wind_mw, lowest - 1, lowest + 1)
