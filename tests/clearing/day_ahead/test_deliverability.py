"""Day-ahead capacity on a network, bought by area and nodally.

Unless a test says otherwise, G at A ($20) sends 90 MW over a 100 MW line to the load at B, where H ($30) is.
"""

import numpy as np
import pytest
from scipy.optimize import linprog
from typer.testing import CliRunner

import flexreplay
from flexreplay.auditing import audit_results
from flexreplay.cli import app
from tests.clearing.day_ahead.test_designs import ALWAYS, DESIGNS, at_60, awards, need, offer, price
from tests.flexreplay.cli.test_audit import replayed
from tests.support import (
    areas,
    dc_line,
    event,
    forecast,
    line,
    load,
    near,
    network,
    replay,
    rules,
    time,
    unit,
    write_jsonl,
)

LINE = network("AB", line("AB", 100))
FLEET = unit("G", 200, 20), unit("H", 200, 30, "B")
UP = "imbalance_up"
LOAD = load([90, 90], "B", step_min=60)


def settings(deliverability, design="single-product", **more):
    day_ahead = {"design": design, "deliverability": deliverability, "step_min": 60, "extra_hours": 0, "mip_gap": 0}
    day_ahead |= {"sufficiency": "off", "needs": {"scale": 0}}
    off = {"rtd.enabled": False, "fmm.enabled": False}
    return rules(start=0, end=120, timezone="UTC", day_ahead=day_ahead, **off | more)


def pocket(product=UP):
    return FLEET, LOAD, offer("G", product, 1), offer("H", product, 5), need(product, 30)


def upward(design):
    return "slow_regulation_up" if design == "slow-regulation" else UP


def binding(out):
    return {(r["constraint"], r["scenario"]): r["shadow_price"] for r in out.rows("constraints", interval_start=60)}


def audit(tmp_path, *log):
    path = write_jsonl(tmp_path / "log.jsonl", log)
    return audit_results([path], replayed(path, tmp_path / "results"))


@pytest.mark.parametrize("design", DESIGNS)
def test_by_area_all_but_the_room_on_the_line_is_stranded(design):
    product = upward(design)
    out = replay(settings("zonal", design), LINE, pocket(product))
    assert awards(out, product) == near({"G": 30})
    assert awards(out, product, field="stranded_mw") == near({"G": 30 - (100 - 90)})
    assert price(out, product, field="stranded_mw") == near(20)
    alert = out.one("alerts", kind="undeliverable_capacity")
    assert (alert["subject"], alert["mw"]) == ("AB", near(20))
    assert alert["message"].endswith("behind AB, in 2 of 2 intervals: G")


@pytest.mark.parametrize("design", DESIGNS)
def test_nodally_each_award_has_its_buss_price_and_energy_has_the_congestion(design):
    product = upward(design)
    out = replay(settings("nodal", design), LINE, pocket(product), restart=design == "single-product")
    assert awards(out, product) == near({"G": 10, "H": 20})
    assert awards(out, product, field="price") == near({"G": 1, "H": 5})
    assert [price(out, product, field=name) for name in ("price", "stranded_mw", "short_mw")] == near([5, 0, 0])
    assert [at_60(out, "prices", "lmp", bus=bus) for bus in "AB"] == near([20, 20 + 5 - 1])
    assert binding(out) == near({("AB", "up"): 4})
    assert not out.rows("alerts", kind="undeliverable_capacity")


@pytest.mark.parametrize(
    ("grid", "name"),
    [
        (areas("AB", AB=100, BA=100), "A->B"),
        (network("AB", dc_lines=[dc_line("AB", 100)]), "AB"),
        (network("AB", line("AB"), interfaces=[{"id": "I", "limit_mw": 100, "branches": [{"id": "AB"}]}]), "I"),
    ],
)
def test_transfers_dc_lines_and_interfaces_hold_too(grid, name, tmp_path):
    zonal, nodal = (replay(settings(way), grid, pocket()) for way in ("zonal", "nodal"))
    assert price(zonal, UP, field="stranded_mw") == near(20)
    assert awards(nodal, UP) == near({"G": 10, "H": 20})
    assert awards(nodal, UP, field="price") == near({"G": 1, "H": 5})
    assert binding(nodal) == near({(name, "up"): 4})
    assert audit(tmp_path, settings("nodal"), grid, pocket()).breaches == []


def test_an_award_behind_a_lossy_dc_line_covers_its_own_losses(tmp_path):
    """The line loses a tenth, so the 30 MW at B take 30 / 0.9 MW of award at A."""
    log = settings("nodal"), network("AB", dc_lines=[dc_line("AB", 200, loss_share=0.1)]), pocket()
    out = replay(log)
    assert awards(out, UP) == near({"G": 30 / 0.9})
    assert [price(out, UP, field=name) for name in ("price", "stranded_mw")] == near([1 / 0.9, 0])
    assert audit(tmp_path, log).breaches == []


def test_the_error_lies_where_past_errors_did():
    """All past error was the wind's at A, so G meets it with no flow. With no history it would be the load's."""
    log = settings("nodal"), LINE, pocket(), unit("W", 100, 0, kind="wind"), forecast([50, 50], 60, resource="W")
    assert awards(replay(log), UP) == near({"G": 10, "H": 20})
    errors = {"load": {"error_mw": [0] * 288}, "wind": {"error_mw": [-10, 10] * 144}}
    past = [event("history", run="DAM", area="SYSTEM", start=-1440 * back, at=-1000, **errors) for back in range(2, 16)]
    assert awards(replay(log, past), UP) == near({"G": 30})


def test_downward_capacity_in_a_load_pocket_is_held_back_by_the_same_line():
    """Of 300 MW, 75% is at B. Cutting H by a MW draws 0.25 MW more over the full line, and cutting G frees 0.75."""
    down = "imbalance_down"
    log = FLEET, load([75, 75], step_min=60), load([225, 225], "B", step_min=60)
    out = replay(settings("nodal"), LINE, log, offer("G", down, 3), offer("H", down, 1), need(down, 40))
    assert awards(out, down) == near({"G": 10, "H": 30})
    assert price(out, down) == near(0.25 * 3 + 0.75 * 1)


def test_both_products_of_a_direction_share_the_room_on_the_line():
    reliability = offer("G", "reliability_up", 1), offer("H", "reliability_up", 3), need("reliability_up", 15)
    out = replay(settings("nodal", "separate-requirements"), LINE, pocket(), reliability)
    assert (awards(out, UP), awards(out, "reliability_up")) == (near({"G": 10, "H": 20}), near({"H": 15}))


@pytest.mark.parametrize("design", ["imbalance-reserve", "reliability-energy"])
@pytest.mark.parametrize(("bus", "held_mw", "stranded_mw"), [("A", {"G": 40}, 0), ("B", {"G": 20, "H": 20}, 20)])
def test_the_gap_is_met_at_its_own_bus(design, bus, held_mw, stranded_mw):
    """G can stand in for 40 MW of virtual supply at its own bus with no flow. At B, the line has 100 - 80 MW left."""
    product = UP if design == "imbalance-reserve" else "reliability_up"
    virtual = event("virtual_bid", party="V", bus=bus, side="supply", energy=[[40, 1]], start=ALWAYS)
    forecast_mw = 120 if bus == "B" else 100
    log = (
        LINE,
        FLEET,
        load([forecast_mw] * 2, "B", step_min=60),
        virtual,
        offer("G", product, 1),
        offer("H", product, 5),
    )
    assert price(replay(settings("zonal", design), log), product, field="stranded_mw") == near(stranded_mw)
    out = replay(settings("nodal", design), log)
    assert awards(out, product) == near(held_mw)
    assert awards(out, product, field="price") == near({name: {"G": 1, "H": 5}[name] for name in held_mw})
    assert price(out, product, field="stranded_mw") == near(0)


@pytest.mark.parametrize("design", DESIGNS)
def test_what_cannot_be_delivered_goes_short_at_the_products_price(design):
    product = upward(design)
    out = replay(settings("nodal", design), LINE, FLEET[0], LOAD, offer("G", product, 1), need(product, 30))
    assert awards(out, product) == near({"G": 10})
    assert [price(out, product, field=name) for name in ("price", "short_mw")] == near([247, 20])


def test_a_gap_that_nothing_can_reach_is_a_shortfall_of_reliability_capacity():
    demand = event("demand_bid", party="L", bus="B", self_schedule_mw=90, start=ALWAYS)
    log = LINE, FLEET[0], load([130, 130], "B", step_min=60), demand, offer("G", "reliability_up", 1)
    out = replay(settings("nodal", "reliability-energy"), log)
    assert awards(out, "reliability_up") == near({"G": 10})
    assert [price(out, "reliability_up", field=name) for name in ("price", "short_mw")] == near([275, 30])
    assert binding(out) == near({("AB", "reliability deployed"): 275 - 1})


def test_an_island_with_no_offer_is_short_of_its_own_share_only():
    grid, loads = network("ABC", line("AC")), (load([60, 60], step_min=60), load([30, 30], "B", step_min=60))
    out = replay(settings("nodal"), grid, FLEET, loads, offer("G", UP, 1), need(UP, 30))
    assert awards(out, UP) == near({"G": 20})
    assert [price(out, UP, field=name) for name in ("short_mw", "stranded_mw")] == near([10, 0])


def test_an_areas_own_requirement_is_for_an_error_inside_it():
    log = areas("AB", AB=90, BA=0), FLEET, LOAD, load([10, 10], step_min=60), offer("G", UP, 1), need(UP, 30, "A")
    out = replay(settings("nodal"), log)
    assert (awards(out, UP), awards(out, UP, field="price")) == (near({"G": 30}), near({"G": 1}))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_audit_passes_nodal_results_with_curtailed_wind(design, tmp_path):
    wind = unit("W", 150, 0, kind="wind"), forecast([120, 60], 60, resource="W")
    log = settings("nodal", design), LINE, pocket(upward(design)), wind
    assert audit(tmp_path, log).breaches == []
    assert not any(replay(log).column("capacity_awards", "stranded_mw"))


def test_the_audits_own_power_flow_finds_awards_that_overload_the_line(tmp_path):
    path = write_jsonl(tmp_path / "log.jsonl", settings("zonal"), LINE, pocket())
    found = audit_results([path], replayed(path, tmp_path / "results"), {"day_ahead": {"deliverability": "nodal"}})
    assert [(breach.check, breach.subject, breach.size) for breach in found.breaches] == [("flows", "AB", near(20))] * 2


def test_explain_names_the_scenario(tmp_path):
    path = write_jsonl(tmp_path / "log.jsonl", settings("nodal"), LINE, pocket())
    account = flexreplay.explain(path, time(60), run="DAM", bus="A")
    assert "100.0 of 100.0 MW with upward capacity deployed" in " ".join(str(account).split())


def test_the_summary_says_how_much_is_stranded(tmp_path):
    path = write_jsonl(tmp_path / "log.jsonl", settings("zonal"), LINE, pocket())
    printed = CliRunner().invoke(app, ["replay", str(path), "--out", str(tmp_path / "results")]).output
    assert "imbalance_up 2 of 2 67% 20.0 20.0" in " ".join(printed.split())


def test_settlement_pays_each_buss_price_and_adds_up_to_nothing():
    rows = replay(settings("nodal", **{"rtd.enabled": True}), LINE, pocket()).rows("settlement")
    paid = {name: sum(r["amount"] for r in rows if r["party"] == name and r["charge"] == f"dam_{UP}") for name in "GH"}
    assert paid == near({"G": 2 * 10 * 1, "H": 2 * 20 * 5}, 0.2)
    assert sum(row["amount"] for row in rows) == near(0)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_network_agrees_with_an_angle_formulation(seed):
    """One unit at each bus. The variables are output, awards up and down, two shortfalls, and each case's angles."""
    rng, buses = np.random.default_rng(seed), "ABCDE"
    names, n = ["AB", "BC", "CD", "DE", "EA", "AC"], len(buses)
    x, limit_mw, load_mw = rng.uniform(0.05, 0.3, 6), rng.uniform(15, 60, 6), rng.uniform(10, 80, n)
    pmax_mw, bids = load_mw + rng.uniform(5, 90, n), rng.uniform([[15], [1], [1]], [[45], [12], [12]], (3, n))
    need_mw, offered_mw = rng.uniform(30, 110, 2), rng.uniform(5, 70, n)

    columns = np.eye(6 * n + 2)
    output, up, down, *angles = columns[:-2].reshape(6, n, -1)
    incidence = np.array([[(bus == name[0]) - (bus == name[1]) for bus in buses] for name in names])
    flows = [incidence @ angle / x[:, None] for angle in angles]
    spread = load_mw / load_mw.sum()
    changes = [0, up - np.outer(spread, up.sum(axis=0)), np.outer(spread, down.sum(axis=0)) - down]
    covered = np.array([up.sum(axis=0), down.sum(axis=0)]) + columns[-2:]
    best = linprog(
        np.concatenate((bids.ravel(), np.zeros(3 * n), [247, 155])),
        np.vstack((*flows, *(-flow for flow in flows), output + up, down - output, -covered)),
        np.concatenate((np.tile(limit_mw, 6), pmax_mw, np.zeros(n), -need_mw)),
        np.vstack([output + change - incidence.T @ flow for change, flow in zip(changes, flows, strict=True)]),
        np.tile(load_mw, 3),
        [(0, None)] * n + [(0, mw) for mw in offered_mw] * 2 + [(None, None)] * 3 * n + [(0, None)] * 2,
    )
    worth = best.eqlin.marginals.reshape(3, n)

    products = UP, "imbalance_down"
    log = [settings("nodal"), network(buses, *map(line, names, limit_mw, x)), *map(need, products, need_mw)]
    for at, bus in enumerate(buses):
        log += [unit(bus, pmax_mw[at], bids[0, at], bus), load([load_mw[at]] * 2, bus, step_min=60)]
        log += [offer(bus, product, bids[1 + way, at], offered_mw[at]) for way, product in enumerate(products)]
    out = replay(log)
    assert [at_60(out, "prices", "lmp", bus=bus) for bus in buses] == near(worth.sum(axis=0), 0.02)
    for way, (product, award, sign) in enumerate(zip(products, (up, down), (1, -1), strict=True)):
        expected_mw = {bus: mw for bus, mw in zip(buses, award @ best.x, strict=True) if mw > 1e-6}
        bus_price = -best.ineqlin.marginals[way - 2] + sign * (worth[1 + way] - spread @ worth[1 + way])
        assert awards(out, product) == near(expected_mw)
        assert awards(out, product, field="price") == near({b: bus_price[buses.index(b)] for b in expected_mw}, 0.02)
        assert price(out, product, field="stranded_mw") == near(0)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("seed", range(3))
def test_a_starved_network_with_bids_wind_and_an_island_clears_and_strands_nothing(design, seed):
    rng = np.random.default_rng(seed)
    buses = [{"id": bus, "area": area} for bus, area in zip("ABCD", "XXYY", strict=True)]
    lines = map(line, ["AB", "BC", "AC"], rng.uniform(1, 50, 3))
    grid = network(buses, *lines, dc_lines=[dc_line("CD", 15)] * (seed % 2))
    log = [settings("nodal", design), grid, need(upward(design), 20, "Y"), need("reliability_up", 25)]
    log += [need(upward(design), 60), need(upward(design).replace("_up", "_down"), 50)]
    log += [unit("W", 90, 0, kind="wind"), forecast(rng.uniform(0, 90, 2), 60, resource="W")]
    for bus, (pmax_mw, self_mw, virtual_mw, bid) in zip("ABCD", rng.uniform(5, 90, (4, 4)), strict=True):
        log += [unit(bus, pmax_mw, bid, bus), load(rng.uniform(0, 70, 2), bus, step_min=60)]
        log += [event("demand_bid", party="L", bus=bus, self_schedule_mw=self_mw, start=ALWAYS)]
        side = str(rng.choice(["supply", "demand"]))
        log += [event("virtual_bid", party="V", bus=bus, side=side, energy=[[virtual_mw, 40]], start=ALWAYS)]
    out = replay(log)
    assert out.column("runs", "status") == ["optimal"]
    assert sum(mw or 0 for mw in out.column("capacity_awards", "stranded_mw")) == near(0)
    for name, mw in awards(out, upward(design)).items():  # each earns the default bid of $1, with any mileage
        rows = out.rows("capacity_awards", resource=name, interval_start=60)
        earned = sum(row["mw"] * row["price"] for row in rows if row["product"] in (upward(design), "mileage_up"))
        assert earned >= mw * (1 - 0.005)
