"""At equal cost a unit keeps its state, whatever its name and however wide the gap."""

import pytest

from tests.support import bid, fmm_only, load, network, replay, resource, rules, telemetry, unit

DAY_AHEAD = {"day_ahead.design": "sequential", "day_ahead.extra_hours": 0, "rtd.enabled": False, "fmm.enabled": False}
every_run = pytest.mark.parametrize(
    "runs",
    [
        rules(),
        fmm_only(4, solver={"mip_gap": 0.5}),
        rules(**DAY_AHEAD),
        rules(**DAY_AHEAD | {"day_ahead.mip_gap": 0.5}),
    ],
    ids=["real time", "FMM at a wide gap", "DAM", "DAM at a wide gap"],
)
REST = [network(), unit("M", 500, 20), load([100, 100], step_min=60)]


@every_run
@pytest.mark.parametrize("name", "AZ")
@pytest.mark.parametrize("mw", [0, 30])
def test_a_unit_that_costs_what_it_displaces_keeps_its_state(runs, name, mw):
    out = replay(runs, REST, unit(name, 200, 20, pmin_mw=30, min_load_cost=30 * 20, mw=mw))
    assert set(out.online(name)) == {mw > 0}
    assert set(out.lmp()) == {20}


@every_run
@pytest.mark.parametrize("online", [False, True])
def test_an_idle_unit_keeps_its_state(runs, online):
    out = replay(runs, REST, unit("A", 200, 30, min_down_min=60), telemetry("A", 0, online=online))
    assert set(out.online("A")) == {online}


@every_run
@pytest.mark.parametrize("running", "AZ")
def test_twins_do_not_change_places(runs, running):
    twins = [unit(name, 200, 5, pmin_mw=30, min_load_cost=600, mw=100 * (name == running)) for name in "AZ"]
    assert set(replay(runs, REST, twins).online(running)) == {True}


@every_run
@pytest.mark.parametrize("configuration", ["a", "b"])
def test_a_multi_stage_unit_keeps_its_configuration(runs, configuration):
    stages = [{"id": "a", "pmin_mw": 30, "pmax_mw": 120}, {"id": "b", "pmin_mw": 60, "pmax_mw": 200}]
    plant = resource("A", 200, configurations=stages, transitions=[{"from": "a", "to": "b"}, {"from": "b", "to": "a"}])
    bids = [bid("A", [[s["pmax_mw"], 20]], configuration=s["id"], min_load_cost=20 * s["pmin_mw"]) for s in stages]
    out = replay(runs, REST, plant, bids, telemetry("A", 100, configuration=configuration))
    assert set(out.column("awards", "configuration", resource="A")) == {configuration}
