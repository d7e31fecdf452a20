"""The model's offers against arithmetic, and its stand-in against a linear program."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.optimize import linprog

from streams.sources.caiso.anchor import anchored, expected_prices
from streams.sources.caiso.behaviour import Anchor, Behaviour
from streams.sources.caiso.conditions import conditions_of
from streams.sources.caiso.model import built_in
from streams.sources.caiso.offers import day_offers
from streams.sources.caiso.stand_in import StandIn
from tests.streams.sources.caiso_shapes import made_up_day

DAY = date(2022, 6, 7)
PLAIN = built_in().model_copy(update={"behaviour": Behaviour()})


def offers_of(inputs, **figures):
    changed = {tuple(name.split("__")): value for name, value in figures.items()}
    model = PLAIN.model_copy(update={"behaviour": PLAIN.behaviour.with_figures(changed)})
    return {offer.id: offer for offer in day_offers(model, inputs).resources}


def test_gas_bids_are_heat_rate_times_the_zones_fuel_price():
    flat = {"gas__markup_rise": 0, "gas__discount_per_gw": 0, "gas__combined_cycle_markup": 1, "gas__adder": 2}
    offers = offers_of(made_up_day(DAY, gas_price=7), fuel__north_premium=0.5, fuel__north_follows=0.75, **flat)
    cycles = PLAIN.fleet.gas["gas_cc"]
    unit = next(unit for unit in cycles.units if unit.zone == "NP15")
    fuel_price, other_cost = 5 + 0.5 + 0.75 * (7 - 5), cycles.variable_cost_per_mwh + 2
    offer = offers[unit.id]
    bid = offer.bids[0]
    assert [price for _, price in bid.energy] == pytest.approx(
        [1.1 * rate * fuel_price + other_cost for rate in unit.incremental], abs=0.01
    )
    assert bid.min_load_cost == pytest.approx(
        offer.pmin_mw * (unit.heat_rate_at_min * fuel_price + other_cost), abs=0.01
    )
    assert bid.energy[-1][0] == pytest.approx(unit.pmax_mw * cycles.typical_availability[2], abs=0.1)


def test_imports_rise_from_the_border_price_and_exports_fall_from_it():
    drivers = {f"south__per_{name}_gw": 0 for name in ("net_load", "solar", "wind", "heat", "hydro")}
    slopes = {"south__heat_rate": 6, "south__per_import_gw": 1, "south__per_export_gw": 3}
    offers = offers_of(made_up_day(DAY, gas_price=5), **drivers, **slopes)
    # The border is at $30. The steps are priced at their middles, 125 MW in and 83 MW out, at $5 and $15 a GW.
    assert offers["SP15_IMPORT"].bids[0].energy[0] == pytest.approx((250, 30.625), abs=0.01)
    assert offers["SP15_EXPORT"].bids[0].energy[-1] == pytest.approx((0, 28.75), abs=0.01)


def test_the_days_energy_and_capacity_are_offered_in_full():
    inputs = replace(made_up_day(DAY), battery_mw=5000, battery_mwh=20_000)
    offers = offers_of(inputs, renewables__curtailed_share=0).values()

    def total(technology, field):
        return sum(getattr(offer, field) for offer in offers if offer.technology == technology)

    assert total("solar", "available_mw") == pytest.approx(inputs.solar_mw)
    assert total("wind", "available_mw") == pytest.approx(inputs.wind_mw)
    assert total("must_take", "available_mw") == pytest.approx(inputs.must_take_mw)
    assert total("hydro", "daily_energy_mwh") == pytest.approx(inputs.hydro_mwh, abs=1)
    assert (total("battery", "pmax_mw"), total("battery", "energy_mwh")) == pytest.approx((5000, 20_000), abs=2)


@pytest.mark.parametrize("day", [date(2024, 3, 10), date(2024, 11, 3)], ids=["23 hours", "25 hours"])
@pytest.mark.parametrize(
    "odd",
    [{}, {"gas_price": -1}, {"gas_price": 150}, {"hydro_mwh": 0}, {"battery_mw": 0, "battery_mwh": 0}],
    ids=str,
)
def test_every_bid_is_one_that_the_market_takes(day, odd):
    inputs = replace(made_up_day(day), **odd)
    hours = len(inputs.starts_s) // 12
    day_ahead = np.outer([1, -0.2, 0.5], np.linspace(-150, 2000, hours))
    for anchor in (None, day_ahead):
        for offer in day_offers(built_in(), replace(inputs, day_ahead_lmp=anchor)).resources:
            assert len(offer.bids) == hours
            for bid in offer.bids:
                mw, prices = np.transpose(bid.energy)
                assert (np.diff([offer.pmin_mw, *mw]) > 0).all(), offer.id
                assert mw[-1] <= offer.pmax_mw, offer.id
                assert (np.diff([-150, *prices, 1000]) >= 0).all(), offer.id


def test_the_stand_in_prices_as_a_linear_program_of_its_lines_does():
    market = StandIn(PLAIN.fleet, PLAIN.behaviour, conditions_of(PLAIN.fleet, [made_up_day(DAY)]))
    lines = market.lines
    counts = np.clip((lines.to_price - lines.from_price) * 2, 1, 60).astype(int)
    line = np.repeat(np.arange(len(counts)), counts)
    middles = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    costs = lines.from_price[line] + middles * (lines.to_price - lines.from_price)[line]
    bounds = np.column_stack([np.zeros(len(line)), (lines.mw / counts)[line]])
    solved = linprog(costs, A_eq=lines.incidence[line].T, b_eq=lines.need_mw, bounds=bounds)
    assert market.zone_prices(market.solve()) == pytest.approx(market.zone_prices(solved.eqlin.marginals), abs=0.5)


def test_the_anchor_follows_the_days_gap_and_damps_an_hours():
    anchor = Anchor(
        daily_share=0.9, upward_share=0.5, downward_share=1, reach=20, smoothing=0, premium=0, spread_gain=0
    )
    day_ahead = np.tile([50.0, 50, 70, 50, 30], (3, 1))
    damped = 20 * np.log(1 + np.sqrt(2))
    assert expected_prices(anchor, np.full((3, 5), 40.0), day_ahead)[0] == pytest.approx(
        [49, 49, 49 + damped / 2, 49, 49 - damped]
    )


def test_a_day_ahead_price_that_is_ten_dollars_higher_raises_all_offers_by_ten():
    inputs = made_up_day(DAY)
    market = StandIn(PLAIN.fleet, PLAIN.behaviour, conditions_of(PLAIN.fleet, [inputs]))
    own = market.zone_prices(market.solve())
    whole = {"anchor__daily_share": 1, "anchor__premium": 0, "anchor__spread_gain": 0}
    whole |= {f"losses__{zone}": 0 for zone in ("NP15", "ZP26", "SP15")}  # they grow with the price
    low, high = (offers_of(replace(inputs, day_ahead_lmp=own + more), **whole) for more in (0, 10))
    for name in ("NP15_CC1", "SP15_IMPORT", "SP15_SOLAR2"):
        rises = [up.energy[0][1] - down.energy[0][1] for down, up in zip(low[name].bids, high[name].bids, strict=True)]
        assert rises == pytest.approx([10] * 24, abs=0.02)


@pytest.mark.parametrize("lead", [[30, 0, 15], [30, 15, 0], [0, 15, 30]], ids=str)
def test_hubs_that_all_differ_a_day_ahead_need_no_wild_shift(lead):
    inputs = made_up_day(DAY)
    market = StandIn(PLAIN.fleet, PLAIN.behaviour, conditions_of(PLAIN.fleet, [inputs]))
    prices = market.solve()
    _, shifts = anchored(market, prices, market.zone_prices(prices).mean(axis=0) + np.array(lead)[:, np.newaxis])
    # With both paths held full, ZP26 would clear at the surplus or the shortage price, $150 or more away.
    assert np.abs(shifts).max() < 75
