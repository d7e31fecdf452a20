"""Explanations against arithmetic, and against the tables that the same run published."""

from pathlib import Path

import numpy as np
import pytest

from clearing.market import Market
from clearing.results.explanation.energy import explain_lmp
from clearing.results.explanation.ramp import explain_ramp
from tests.clearing.random_logs import case_log, odd_log, random_case, seeded
from tests.support import (
    Tables,
    areas,
    bid,
    line,
    load,
    minutes,
    near,
    network,
    parse,
    requirement,
    resource,
    rtd_only,
    telemetry,
    unit,
)

CASES = Path(__file__).parents[2] / "cases"


def clear(*log, **overrides):
    market, runs = Market(overrides=overrides), []
    market.on_cleared = runs.append
    results = [result for event in parse(*log) for result in market.apply(event)]
    return runs, Tables([*results, *market.finish()])


def worked(case):
    return (CASES / case / "events.jsonl").read_text(encoding="utf-8").splitlines()


def explained(*log, bus="A", sign=None, **overrides):
    cleared = clear(*log, **overrides)[0][0]
    t, weight = cleared.inputs.horizon.buffer, 1.0 * (cleared.inputs.grid.buses == bus)
    return explain_ramp(cleared, t, weight, sign) if sign else explain_lmp(cleared, t, weight)


def amounts(account):
    return {part.name: part.amount for part in account.parts}


def assert_whole(*log, **overrides):
    runs, out = clear(*log, **overrides)
    for cleared in runs[:4]:
        horizon, buses = cleared.inputs.horizon, cleared.inputs.grid.buses
        t, where = horizon.buffer, {"run": horizon.run, "interval_start": minutes(horizon.binding_start_s)}
        for bus, weight in zip(buses, np.eye(len(buses)), strict=True):
            row = out.one("prices", bus=bus, **where)
            accounts = {"lmp": explain_lmp(cleared, t, weight)}
            accounts |= {name: explain_ramp(cleared, t, weight, s) for name, s in (("fru_price", 1), ("frd_price", -1))}
            for column, account in accounts.items():
                assert sum(part.amount for part in account.parts) == near(row[column], 1e-4)
                assert "unexplained" not in amounts(account)
                assert all(term.limit != "unexplained" for setter in account.setters for term in setter.terms)
                assert account.setters or account.notes
            for part in accounts["lmp"].parts:
                listed = out.rows("constraints", constraint=part.name, scenario=part.scenario, **where)
                if part.kind == "constraint" and listed:
                    assert part.shadow_price == near(listed[0]["shadow_price"])


@pytest.mark.parametrize("case", sorted(path.parent.name for path in CASES.glob("*/events.jsonl")))
def test_worked_cases_add_up(case):
    assert_whole(worked(case))


@pytest.mark.parametrize("design", ["nodal", "zonal"])
@seeded(15)
def test_random_cases_add_up(design, seed):
    case = random_case(seed, commitment=seed % 3 == 0, needs="areas" if seed % 2 else "system")
    assert_whole(case_log(case), frp={"design": design})


@seeded(10)
def test_unreasonable_logs_add_up(seed):
    assert_whole(odd_log(seed))


def test_a_full_line_has_its_shift_factor_and_shadow_price():
    # All load is at C. A MW from A to C puts 2/3 on AC, and one from B 1/3: 20 = e - 2s/3 and 50 = e - s/3.
    grid = network("ABC", line("AB"), line("BC"), line("AC", 80))
    account = explained(rtd_only(), grid, unit("GA", 500, 20), unit("GB", 500, 50, "B"), load([150], "C"))
    assert amounts(account) == {"energy": near(80), "AC": near(-60)}
    assert (account.parts[1].shift_factor, account.parts[1].shadow_price) == (near(2 / 3), near(90))
    assert [(setter.name, setter.bid) for setter in account.setters] == [("GA", 20), ("GB", 50)]


def test_a_full_transfer_splits_the_areas():
    grid = areas("AB", line("AB"), AB=10, BA=10)
    units = unit("GA", 500, 20), unit("GB", 500, 60, "B")
    account = explained(rtd_only(), grid, units, load([25]), load([75], "B"))
    assert [part.amount for part in account.parts] == [near(50), near(-30)]
    assert (account.parts[1].shift_factor, account.parts[1].shadow_price) == (near(0.75), near(40))


def test_a_ramp_rate_ties_a_bid_to_the_next_interval():
    held = [setter for setter in explained(worked("look-ahead")).setters if setter.kind == "held_bid"]
    assert [(setter.name, setter.bid, setter.price) for setter in held] == [("G2", 30, near(25))]
    assert [(term.limit, term.amount) for term in held[0].terms] == [
        ("its ramp rate up from 00:00Z to 00:05Z", near(-5))
    ]


def test_ramp_has_its_opportunity_cost_and_its_effect_on_energy():
    assert amounts(explained(worked("ramp-up-price"))) == {"energy": near(25), "ramp effect": near(5)}
    setters = explained(worked("ramp-up-price"), sign=1).setters
    # One more MW of ramp moves a MW from G1, at 25, to G2, at 30.
    assert {setter.kind for setter in setters} == {"opportunity_cost"}
    assert {setter.name: setter.price for setter in setters} == {"G1": near(5), "G2": near(5)}


@pytest.mark.parametrize("design", ["nodal", "zonal"])
def test_the_demand_curve_step_is_named_or_the_reason_for_no_price(design):
    log = rtd_only(2, frp={"design": design}), network(), unit("G", 120, 20), load([100, 100])
    short = explained(log, requirement(50, curve=[[10, 7], [50, 40]]), sign=1)
    assert [(setter.kind, setter.mw, setter.price) for setter in short.setters] == [("demand_curve", near(30), 40)]
    assert explained(log, requirement(5), sign=1).zero_price_cause == "no_opportunity_cost"
    assert explained(log, sign=-1).zero_price_cause == "no_requirement"


def test_a_shortage_is_a_penalty_and_caps_the_ramp_effect():
    log = rtd_only(2), network(), unit("G", 100, 20), load([130, 90]), requirement(50, curve=[[50, 40]])
    account = explained(log)
    assert amounts(account) == {"energy": near(1000), "ramp effect": near(40), "price cap": near(-40)}
    assert [(setter.kind, setter.mw) for setter in account.setters] == [("penalty", near(30))]


def test_fast_start_adds_what_the_ordinary_price_lacks():
    ordinary, fast = (explained(worked(f"fast-start-{name}")) for name in ("none", "constant"))
    assert amounts(fast) == {"energy": near(ordinary.price), "fast start": near(fast.price - ordinary.price)}
    assert [term.limit for setter in fast.setters for term in setter.terms] == ["the fast-start adder"]


def test_losses_are_what_a_far_load_pays_more():
    log = rtd_only(network={"losses": True}), network("AB", line("AB") | {"r": 0.01}), unit("G", 500, 20)
    account = explained(log, load([100], "B"))
    # 100 MW on 0.01 per unit loses about 1 MW, and 2% at the margin.
    assert amounts(account) == {"energy": near(20.4, 0.02), "losses": near(-0.4, 0.02)}
    assert_whole(log, load([100], "B"))


def test_a_contingency_is_named():
    lines = (line(name, 100) for name in ("AB1", "AB2"))
    grid = network("AB", *lines, contingencies=[{"id": "lose-2", "branches": ["AB2"]}])
    account = explained(rtd_only(), grid, unit("GA", 500, 20), unit("GB", 500, 50, "B"), load([150], "B"))
    part = account.parts[1]
    assert (part.name, part.scenario, part.shift_factor, part.shadow_price) == ("AB1", "lose-2", near(1), near(30))


def test_a_store_that_runs_empty_is_held_by_its_energy():
    """Of 7 MWh, 5 go to the dearer second interval, and 2 to the first. There gas sets $80, $50 above its bid."""
    store = unit("B", 60, [[0, 10], [60, 30]], kind="storage", pmin_mw=-60, energy_mwh=100, initial_mwh=7)
    account = explained(rtd_only(2), network(), unit("G", 500, [[100, 80], [500, 90]]), store, load([100, 200]))
    (term,) = next(setter.terms for setter in account.setters if setter.name == "B")
    assert (term.limit, term.amount) == ("its stored energy and its charging and discharging limits", near(50))


def test_a_multi_stage_unit_sets_the_price_with_its_configurations_bid():
    stages = [{"id": "1x1", "pmin_mw": 50, "pmax_mw": 100}, {"id": "2x1", "pmin_mw": 150, "pmax_mw": 200}]
    moves = [{"from": "1x1", "to": "2x1"}, {"from": "2x1", "to": "1x1"}]
    plant = resource("CC", 200, configurations=stages, transitions=moves), telemetry("CC", 80)
    bids = bid("CC", [[100, 20]], configuration="1x1"), bid("CC", [[200, 25]], configuration="2x1")
    (setter,) = explained(rtd_only(), network(), plant, bids, load([80])).setters
    assert (setter.kind, setter.name, setter.bid) == ("bid", "CC", near(20))
