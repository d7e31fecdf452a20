"""What holds for any valid log, however odd, once reserves are required."""

from collections import Counter

import pytest

from tests.clearing.products.ancillary.test_reserves import held, need, offer, prices
from tests.clearing.random_logs import odd_log
from tests.support import bid, fmm_only, load, near, network, replay, resource, unit

SHARES = {"regulation_up": 0.05, "spinning": 0.1, "non_spinning": 0.2, "regulation_down": 0.1, "by_area": ["spinning"]}
ROUNDING = 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_every_run_clears_and_awards_fit_their_holders(seed):
    log = odd_log(seed)
    out = replay(log, overrides={"reserves.load_share": SHARES})
    assert "failed" not in out.column("runs", "status")
    plants = {item["id"]: item for item in log if item["type"] == "resource"}
    up_mw, down_mw, offline_mw = Counter(), Counter(), Counter()

    def cell(row):
        return row["run"], row["run_at"], row["interval_start"], row["resource"]

    for row in out.tables["capacity_awards"]:
        (down_mw if row["product"] == "regulation_down" else up_mw)[cell(row)] += row["mw"]
        offline_mw[cell(row)] += row["mw"] * (row["product"] == "non_spinning")
        assert (row["price"] or 0) >= 0, row
    for row in out.tables["awards"]:
        plant, up, down = plants[row["resource"]], up_mw[cell(row)], down_mw[cell(row)]
        assert not up or row["mw"] + up <= plant["pmax_mw"] + ROUNDING, row
        assert not down or row["mw"] - down >= plant["pmin_mw"] - ROUNDING, row
        assert row["online"] or (up, down) == (offline_mw[cell(row)], 0), row


def test_a_battery_holds_what_its_charge_would_sustain():
    battery = unit("B", 50, 90, kind="storage", pmin_mw=0, energy_mwh=100, initial_mwh=6)
    log = (
        network(),
        unit("G", 100, 20),
        battery,
        load([50], step_min=15),
        offer("B", "spinning", 50),
        need("spinning", 30),
    )
    assert held(replay(fmm_only(), log)) == near({("B", "spinning"): 6 / 0.5})


def test_a_multi_stage_unit_holds_the_room_of_the_configuration_that_it_is_in():
    stages = [{"id": "1", "pmin_mw": 20, "pmax_mw": 60}, {"id": "2", "pmin_mw": 70, "pmax_mw": 140}]
    plant = resource("CC", 140, pmin_mw=20, configurations=stages)
    bids = bid("CC", [[60, 20]], configuration="1"), bid("CC", [[140, 20]], configuration="2", min_load_cost=1e6)
    out = replay(fmm_only(), network(), plant, bids, load([50], step_min=15), need("spinning", 30))
    assert (held(out), prices(out)) == (near({("CC", "spinning"): 10}), near({"spinning": 100}))
