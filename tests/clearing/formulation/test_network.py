"""Flows, congestion, islands and transfers. GA bids $20 at A, and GB $50 at B."""

import pytest

from tests.support import areas, dc_line, forecast, line, load, near, network, outage, replay, rtd_only, unit

PLANTS = [unit("GA", 500, 20), unit("GB", 500, 50, "B")]


def prices(out, column="lmp"):
    return {row["bus"]: row[column] for row in out.rows("prices")}


@pytest.mark.parametrize("name", ["XY", "YX"])
def test_the_sign_of_congestion_does_not_depend_on_which_way_a_line_is_drawn(name):
    plants = [unit("GX", 500, 50, "X"), unit("GY", 500, 60, "Y")]
    out = replay(rtd_only(), network("XY", line(name, 100)), plants, load([110], "Y"))
    assert prices(out, "energy") == near({"X": 60, "Y": 60})
    assert prices(out, "congestion") == near({"X": -10, "Y": 0})
    row = out.one("constraints")
    assert (row["constraint"], row["scenario"], row["limit_mw"]) == (name, "base", 100)
    assert abs(row["flow_mw"]) * row["shadow_price"] == near(1000, 0.5)


def test_a_network_without_branches_is_a_copper_plate():
    out = replay(rtd_only(), network("AB"), PLANTS, load([400], "B"))
    assert prices(out) == near({"A": 20, "B": 20})
    assert not out.rows("constraints") + out.rows("alerts", kind="islanding")


def test_a_line_with_room_is_not_listed():
    assert replay(rtd_only(), network("AB", line("AB", 100)), PLANTS, load([99], "B")).rows("constraints") == []


def test_energy_is_the_load_weighted_mean_price():
    out = replay(rtd_only(), network("AB", line("AB", 100)), PLANTS, load([100]), load([200], "B"))
    assert prices(out, "energy") == near({"A": 40, "B": 40})
    assert prices(out, "congestion") == near({"A": -20, "B": 10})


@pytest.mark.parametrize(("x", "total_mw", "shadow_price"), [(0.3, 80, 40), (-0.3, 40, 20)])
def test_parallel_lines_share_flow_by_reactance(x, total_mw, shadow_price):
    # The limited line carries x / (0.1 + x) of the total.
    out = replay(rtd_only(), network("AB", line("AB1", 60), line("AB2", x=x)), PLANTS, load([200], "B"))
    assert out.mw("GA") == near([total_mw])
    assert out.one("constraints")["shadow_price"] == near(shadow_price)


@pytest.mark.parametrize(
    ("shares", "expected"), [((1, 3), (25, 75)), ((None, None), (50, 50)), ((0.2, None), (100, 0))]
)
def test_area_load_is_spread_by_load_share(shares, expected):
    buses = [{"id": bus, "load_share": share} for bus, share in zip("AB", shares, strict=True)]
    out = replay(rtd_only(), network(buses), PLANTS, forecast([100], area="main"))
    assert out.column("prices", "load_mw") == near(list(expected))


def test_a_branch_of_zero_reactance_joins_its_buses():
    # With A and J one bus, the two lines to B are parallel and equal.
    grid = network("ABJ", line("AJ", x=0), line("AB", 40), line("JB"))
    out = replay(rtd_only(), grid, PLANTS, load([200], "B"))
    assert out.mw("GA") == near([80])
    assert prices(out) == near({"A": 20, "J": 20, "B": 50})


def test_a_loop_of_zero_reactance_is_one_bus():
    grid = network("ABC", line("AB", x=0), line("BC", x=0), line("CA", x=0), line("AB2", 1))
    assert prices(replay(rtd_only(), grid, PLANTS, load([200], "C"))) == near(dict.fromkeys("ABC", 20))


def test_an_outage_of_a_zero_reactance_branch_parts_its_buses():
    out = replay(rtd_only(2), network("AB", line("AB", x=0)), PLANTS, load([50, 50], "B"), outage(5, branch="AB"))
    assert out.lmp("B") == near([20, 50])


def test_each_island_balances_and_is_priced_by_itself():
    grid = network("ABCD", line("AC"), line("BD"))
    out = replay(rtd_only(), grid, PLANTS, load([30], "C"), load([70], "D"))
    assert out.mw("GA") + out.mw("GB") == near([30, 70])
    assert prices(out, "energy") == near({"A": 20, "C": 20, "B": 50, "D": 50})
    assert prices(out, "congestion") == near(dict.fromkeys("ABCD", 0))


def test_an_island_without_supply_is_short_while_the_rest_is_not():
    log = [network("AB", line("AB")), unit("GA", 500, 20), load([10]), load([30], "B"), outage(branch="AB")]
    out = replay(rtd_only(), log)
    assert prices(out) == near({"A": 20, "B": 1000})
    assert out.one("alerts", kind="shortage")["mw"] == near(30)
    assert out.rows("alerts", kind="islanding")


def test_an_island_without_load_spills_what_must_run():
    plants = [unit("GA", 500, 20, self_schedule_mw=30), unit("GB", 500, 50, "B")]
    out = replay(rtd_only(), network("AB", line("AB")), plants, load([100], "B"), outage(branch="AB"))
    assert prices(out) == near({"A": -155, "B": 50})
    assert out.one("alerts", kind="surplus")["mw"] == near(30)


@pytest.mark.parametrize("name", ["AB", "BA"])
def test_a_dc_line_adds_its_limit_to_a_full_ac_line(name):
    out = replay(rtd_only(), network("AB", line("AB1", 50), dc_lines=[dc_line(name, 30)]), PLANTS, load([200], "B"))
    assert out.mw("GA") == near([80])
    assert out.one("constraints", constraint=name)["shadow_price"] == near(30)


def test_a_dc_line_with_room_gives_two_islands_one_price():
    grid = network("ABC", line("BC"), dc_lines=[dc_line("AB", 100)])
    assert prices(replay(rtd_only(), grid, PLANTS, load([60], "C"))) == near(dict.fromkeys("ABC", 20))


@pytest.mark.parametrize("branches", [[], [line("AB", 100)]], ids=["copper plate", "branches"])
def test_a_transfer_limit_separates_area_prices(branches):
    out = replay(rtd_only(), areas("AB", *branches, AB=40, BA=500), PLANTS, load([100], "B"))
    assert out.mw("GA") == near([40])
    assert prices(out) == near({"A": 20, "B": 50})
    row = out.one("constraints")
    assert row["constraint"] == "A->B"
    assert (row["flow_mw"], row["limit_mw"], row["shadow_price"]) == near((40, 40, 30))


def test_a_direction_that_is_not_listed_carries_nothing():
    assert replay(rtd_only(), areas("AB", BA=500), PLANTS, load([100], "B")).mw("GA") == near([0])


def test_areas_trade_freely_where_no_transfers_are_listed():
    assert replay(rtd_only(), areas("AB"), PLANTS, load([100], "B")).mw("GA") == near([100])


def test_transfers_pass_through_a_third_area():
    out = replay(rtd_only(), areas("ABC", AB=10, AC=50, CB=30), PLANTS, load([100], "B"))
    assert out.mw("GA") == near([40])
    assert prices(out) == near({"A": 20, "B": 50, "C": 20})


def test_shortage_belongs_to_the_area_that_cannot_import():
    out = replay(rtd_only(), areas("AB", AB=40), unit("GA", 500, 20), load([10]), load([100], "B"))
    assert prices(out) == near({"A": 20, "B": 1000})
    alert = out.one("alerts", kind="shortage")
    assert (alert["subject"], alert["mw"]) == ("B", near(60))


def test_shortage_is_spread_like_load():
    # Shedding 1 MW takes 0.75 MW off the line and saves $20, so the line is worth (1000 - 20) / 0.75.
    log = [network("AB", line("AB", 120)), unit("GA", 500, 20), load([50]), load([150], "B")]
    out = replay(rtd_only(penalties={"overload": 5000}), log)
    assert out.one("alerts", kind="shortage")["mw"] == near(40)
    assert prices(out) == near({"A": 20, "B": 20 + 980 / 0.75})


def test_an_overload_that_nothing_can_relieve_is_priced_and_reported():
    plants = [unit("GA", 500, 20, pmin_mw=150), unit("GB", 500, 50, "B")]
    out = replay(rtd_only(), network("AB", line("AB", 100)), plants, load([200], "B"))
    row, alert = out.one("constraints"), out.one("alerts", kind="overload")
    assert (row["flow_mw"], row["shadow_price"]) == near((150, 1000))
    assert (alert["subject"], alert["mw"]) == ("AB", near(50))
    assert prices(out) == near({"A": -950, "B": 50})


def test_a_new_network_holds_from_when_it_is_known():
    grids = [network("AB", line("AB", 100)), network("CBA", line("AB", 30), line("BC"), at=-5)]
    assert replay(rtd_only(), grids, PLANTS, load([80, 80], "B")).mw("GA") == near([80, 30])


@pytest.mark.parametrize("limit_mw", [None, 100])
def test_reactances_that_cancel_fail_the_run(limit_mw):
    grid = network("AB", line("AB1", limit_mw), line("AB2", x=-0.1))
    out = replay(rtd_only(), grid, PLANTS, load([50], "B"))
    assert out.column("runs", "status") == ["failed"]
    assert "reactances cancel" in out.one("alerts", kind="run_failed")["message"]
