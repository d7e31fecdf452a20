"""The fitted half of the model of CAISO: how the fleet and its neighbours bid."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from schemas.base import Strict


@dataclass(frozen=True)
class Prior:
    """What `flexreplay calibrate` believes of a figure before it sees a day."""

    usual: float
    spread: float
    least: float
    most: float


def _fitted(usual: float, spread: float, least: float, most: float, description: str) -> Any:
    field: Any = Field(usual, ge=least, le=most, description=description)
    field.metadata.append(Prior(usual, spread, least, most))
    return field


def _assumed(value: float, description: str) -> Any:
    return Field(value, gt=0, description=f"{description} (assumed).")


class Fuel(Strict):
    """One gas price has to stand for the whole West's, which move less than it does, except in a cold snap."""

    north_premium: float = _fitted(0.4, 0.4, -1, 3, "$/MMBtu that NP15 pays above the south when the price is $5.")
    north_follows: float = _fitted(0.8, 0.2, 0.2, 1.2, "The share of a move from $5 that NP15 and its neighbours see.")
    south_follows: float = _fitted(0.9, 0.2, 0.2, 1.2, "The same for ZP26, SP15 and their neighbours.")
    cold_snap: float = _fitted(0.5, 0.5, 0, 2, "The further share of the price above $8 that all see in mid-winter.")


class Gas(Strict):
    adder: float = _fitted(0, 4, -15, 25, "$/MWh on every gas bid.")
    combined_cycle_markup: float = _fitted(1, 0.1, 0.6, 1.6, "Bid over fuel cost, for a zone's best combined cycle.")
    markup_rise: float = _fitted(0.2, 0.15, 0, 1, "How much more that is for its worst.")
    peaker_markup: float = _fitted(1.05, 0.15, 0.7, 2, "The same for the best turbine or steam unit, with that rise.")
    held_north: float = _fitted(0.3, 0.2, -0.5, 1, "Share of NP15's combined cycles online all day, at 10 GW of need.")
    held_south: float = _fitted(0.2, 0.2, -0.5, 1, "The same in ZP26 and SP15.")
    held_per_gw: float = _fitted(
        0.05, 0.03, 0, 0.2, "Their rise for each GW of the day's mean need for gas and imports."
    )
    discount_per_gw: float = _fitted(
        0.01, 0.015, -0.03, 0.05, "The fall in markups for each such GW, as runs grow longer."
    )
    energy_markup: float = _assumed(1.1, "A further factor on energy above minimum load")
    start_cost_share: float = _assumed(0.5, "The share of the fleet's start-up cost that is bid")


class Neighbour(Strict):
    """The price at which nothing crosses a border, as a heat rate in MMBtu/MWh on the day's gas price."""

    heat_rate: float = _fitted(6.5, 2, 0, 14, "At 20 GW of net load, 25 GW of mean demand, 2 GW of hydro and no sun.")
    per_net_load_gw: float = _fitted(0.1, 0.1, 0, 0.6, "For each GW of the hour's net load.")
    per_solar_gw: float = _fitted(-0.05, 0.1, -0.6, 0.3, "For each GW of the hour's solar output.")
    per_wind_gw: float = _fitted(0, 0.15, -1, 0.5, "For each GW of the hour's wind output above 2.")
    per_heat_gw: float = _fitted(0.1, 0.15, -0.3, 1, "For each GW by which the day's mean demand passes 25.")
    per_hydro_gw: float = _fitted(0, 0.4, -2, 2, "For each GW of the day's mean hydro output.")
    in_winter: float = _fitted(0, 0.7, -3, 5, "In mid-January, fading to nothing by mid-April and mid-October.")
    per_import_gw: float = _fitted(0.8, 0.4, 0.15, 4, "The rise in offers for each GW imported.")
    per_export_gw: float = _fitted(0.8, 0.4, 0.15, 4, "The fall in bids for each GW exported.")
    import_mw: float = _assumed(6000, "The most that it sells")
    export_mw: float = _assumed(4000, "The most that it buys")


class Storage(Strict):
    """Spans of price are heat rates in MMBtu/MWh on the day's gas price."""

    power_share: float = _fitted(0.65, 0.15, 0.2, 0.95, "The share of power bid near the value of stored energy.")
    cycled_share: float = _fitted(0.7, 0.1, 0.2, 0.8, "The most energy discharged in a day, as a share of capacity.")
    cycle_cost: float = _fitted(3, 2, 0.3, 15, "The spread that it takes to cycle all of that.")
    charge_span: float = _fitted(4, 2, 0.5, 15, "From the first MW of charging to the last.")
    discharge_span: float = _fitted(3, 2, 0.5, 15, "From the first MW of discharging to the last.")
    off_peak_premium: float = _fitted(
        0.05, 0.1, 0, 0.5, "The rise in offers for each GW that net load is below its peak."
    )
    reserve_span: float = _assumed(20, "The rest of the power is bid over this further span, each way")
    steepening: float = _assumed(2, "How much more steeply than this batteries and hydro bid about an hour's plan")
    efficiency: float = Field(0.87, gt=0, le=1, description="Round trip (assumed).")


class Hydro(Strict):
    least_share: float = _fitted(0.5, 0.1, 0.1, 0.9, "The least output, as a share of the day's mean.")
    peaking_mw: float = _fitted(1500, 500, 300, 4000, "The most output above the day's mean.")
    span: float = _fitted(5, 3, 0.5, 20, "From the least output to the most, as a heat rate on the day's gas price.")


class Renewables(Strict):
    first_bid: float = _fitted(5, 8, -20, 25, "$/MWh below which solar begins to be curtailed.")
    last_bid: float = _fitted(-35, 8, -100, -21, "$/MWh at which the flexible share is all curtailed.")
    flexible_share: float = _fitted(0.3, 0.1, 0.05, 0.8, "The share of solar that bids between those prices.")
    surplus_below_gw: float = _fitted(8, 3, 0, 20, "Solar was curtailed where the room for it is below this.")
    curtailed_share: float = _fitted(0.02, 0.015, 0, 0.1, "What was curtailed for each GW below it, over solar output.")
    most_curtailed_share: float = _assumed(0.3, "The most that this allowance adds to solar output")


class Paths(Strict):
    """What the paths leave to the three zones. It stands for congestion within the zones too."""

    path_15_north_mw: float = _fitted(1800, 800, 200, 5400, "From ZP26 to NP15.")
    path_26_south_mw: float = _fitted(3500, 800, 500, 6000, "From ZP26 to SP15.")
    path_15_south_mw: float = _assumed(3265, "From NP15 to ZP26")
    path_26_north_mw: float = _assumed(3000, "From SP15 to ZP26")


class Losses(Strict):
    """The median of each hub's loss component over its energy component, in FMM."""

    NP15: float = Field(-0.01, ge=-0.2, le=0.2)
    ZP26: float = Field(-0.035, ge=-0.2, le=0.2)
    SP15: float = Field(-0.035, ge=-0.2, le=0.2)


class Anchor(Strict):
    """How far offers follow the gap between the day-ahead price and the model's own."""

    daily_share: float = _fitted(0.95, 0.05, 0, 1.2, "Of the day's median gap.")
    upward_share: float = _fitted(0.7, 0.3, 0, 1.5, "Of what an hour's gap is above that.")
    downward_share: float = _fitted(0.9, 0.3, 0, 1.5, "Of what it is below that.")
    reach: float = _fitted(20, 15, 2, 200, "$/MWh beyond which an hour's gap counts for ever less.")
    smoothing: float = _fitted(0.15, 0.1, 0, 0.33, "The weight of each neighbouring hour's gap.")
    premium: float = _fitted(0.02, 0.05, -0.2, 0.3, "The share by which day-ahead prices pass real-time ones.")
    spread_gain: float = _fitted(0, 0.1, -0.5, 0.5, "The share by which NP15's lead over SP15 grows in real time.")
    least_spread: float = _assumed(3, "SP15's lead over NP15, in $/MWh, from which Path 26 is taken to be full")


class Behaviour(Strict):
    """How the fleet bids."""

    fuel: Fuel = Field(Fuel(), description=Fuel.__doc__)
    gas: Gas = Gas()
    north: Neighbour = Field(Neighbour(), description=f"Trade at NP15. {Neighbour.__doc__}")
    south: Neighbour = Field(Neighbour(), description="Trade at SP15, in the same terms.")
    storage: Storage = Field(Storage(), description=Storage.__doc__)
    hydro: Hydro = Hydro()
    renewables: Renewables = Renewables()
    paths: Paths = Field(Paths(), description=Paths.__doc__)
    losses: Losses = Field(Losses(), description=Losses.__doc__)
    anchor: Anchor = Field(Anchor(), description=Anchor.__doc__)

    def priors(self) -> dict[tuple[str, str], Prior]:
        """The figures that are fitted, by part and name."""
        return {
            (part, name): prior
            for part, figures in self
            for name, field in type(figures).model_fields.items()
            for prior in field.metadata
            if isinstance(prior, Prior)
        }

    def with_figures(self, figures: dict[tuple[str, str], float]) -> "Behaviour":
        parts = {part: dict(own) for part, own in self}
        for (part, name), value in figures.items():
            parts[part][name] = float(value)
        return Behaviour.model_validate(parts)
