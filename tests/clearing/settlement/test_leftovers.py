"""Odd cents, and the money that price differences leave over. Amounts are worked out by hand."""

import pytest

from tests.clearing.settlement.test_ledger import by_charge, day_ahead, paid
from tests.support import (
    areas,
    dc_line,
    event,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    rules,
    unit,
)


def capacity(product, *log, **settings):
    """10 MW at $5 for one hour. Three areas have equal loads."""
    offer = event("capacity_bid", resource="G", product=product, mw=10, price=5, start=0)
    wanted = event("capacity_requirement", area="SYSTEM", product=product, mw=10, start=0)
    market = day_ahead(end=60, **{"rtd.intervals": 1, "frp.design": "none", "frp.sufficiency_test": False} | settings)
    loads = [load([30], bus, step_min=60) for bus in "ABC"]
    return replay(market, areas("ABC"), unit("G", 500, 20), loads, offer, wanted, *log)


def test_an_hours_reserve_and_the_shares_of_its_cost_are_rounded_once():
    out = capacity("spinning")
    assert paid(out, charge="dam_spinning") == 50
    assert sorted(paid(out, charge="spinning_cost", party=f"load:{area}") for area in "ABC") == [-16.67, -16.67, -16.66]
    assert not out.rows("settlement", charge="rounding")


def test_a_day_ahead_product_and_its_tiers_are_rounded_once():
    out = capacity("imbalance_up", **{"day_ahead.design": "imbalance-reserve", "day_ahead.needs.scale": 0})
    assert paid(out, charge="dam_imbalance_up") == 50
    assert [paid(out, charge="imbalance_up_tier_2", party=f"load:{area}") for area in "ABC"] == [-16.67, -16.67, -16.66]


def test_no_pay_cancels_the_payment_in_every_interval():
    out = capacity("spinning", unit("OTHER", 500, 30), outage(resource="G", at=-200))
    assert paid(out, charge="spinning_no_pay") == -50
    assert not out.rows("settlement", charge="spinning_cost")


def test_a_quarters_ramp_award_is_rounded_once():
    """G holds its 10 MW of headroom at $5, which is $12.50 for the quarter."""
    scarce = requirement(100, run="FMM", curve=[[100, 5]])
    out = replay(rules(end=15, **{"rtd.intervals": 1}), network(), unit("G", 110, 20), load([100] * 6), scarce)
    assert out.column("settlement", "amount", charge="fmm_ramp_up") == [4.17, 4.16, 4.17]


def two_islands(limit_mw):
    return {"branches": [line("AZ")], "dc_lines": [dc_line("AB", limit_mw)]}


@pytest.mark.parametrize("joined_by", [{"branches": [line("AB"), line("AZ")]}, two_islands(500)], ids=["ac", "dc"])
def test_a_difference_in_ramp_prices_is_not_congestion_rent(joined_by):
    """B's ramp is short at $247, which its price includes. It imports 12 MW on a transfer that is not full."""
    fleet = unit("GA", 500, 20), unit("GB", 50, 10, "B"), load([100] * 3), load([62] * 3, "B")
    settings = rtd_only(3, end=5, **{"frp.design": "zonal", "frp.sufficiency_test": False})
    grid = areas("AB", AB=50, BA=50) | joined_by
    grid["buses"].append({"id": "Z", "area": "A"})
    out = replay(settings, grid, fleet, requirement(80, area="B"))
    assert (out.lmp("A"), out.lmp("B"), out.rows("constraints")) == (near([20]), near([267]), [])
    assert by_charge(out, "MARKET").keys() <= {"rounding"}
    assert paid(out, charge="movement_cost") == 12 * 247 / 12
    assert paid(out) == 0


def test_a_full_dc_line_between_islands_earns_rent():
    fleet = unit("GA", 500, 20), unit("GB", 500, 50, "B"), load([100], "B")
    out = replay(rtd_only(), network("ABZ") | two_islands(12), fleet)
    assert by_charge(out, "MARKET") == {"congestion_rent": 12 * (50 - 20) / 12}
