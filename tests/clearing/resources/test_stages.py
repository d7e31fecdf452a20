"""Worked cases of a combined cycle with a gap between its configurations. docs/market/multi-stage.md has the rules."""

import pytest

from schemas.base import FieldError
from streams.logs.event_log import read_logs, write_log
from tests.support import (
    bid,
    event,
    fmm_only,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    resource,
    rtd_only,
    rules,
    schedule,
    telemetry,
    time,
    unit,
)

SMALL = {"id": "1x1", "pmin_mw": 50, "pmax_mw": 100}
LARGE = {"id": "2x1", "pmin_mw": 150, "pmax_mw": 200, "can_start": False, "can_stop": False}
UP, DOWN = {"from": "1x1", "to": "2x1", "cost": 300}, {"from": "2x1", "to": "1x1"}
SMALL_BID = bid("CC", [[100, 20]], configuration="1x1", min_load_cost=1000, startup_cost=500)
LARGE_BID = bid("CC", [[200, 25]], configuration="2x1", min_load_cost=3200)
PEAKER = unit("PEAKER", 500, 100)


def plant(small=None, large=None, up=None, **fields):
    parts = {"configurations": [SMALL | (small or {}), LARGE | (large or {})], "transitions": [UP | (up or {}), DOWN]}
    return resource("CC", 200, **parts | fields)


def case(settings, load_mw, *more, mw=100, step_min=15, restart=False, **fields):
    log = [settings, network(), plant(**fields), SMALL_BID, LARGE_BID, PEAKER, telemetry("CC", mw)]
    return replay(log, load(load_mw, step_min=step_min), *more, restart=restart)


def stages(out, **where):
    return out.column("awards", "configuration", resource="CC", **where)


def test_a_start_and_a_transition_are_paid_as_bid():
    out = case(fmm_only(2), [80, 180, 180], mw=0)
    assert stages(out) == ["1x1", "2x1", "2x1"]
    assert out.lmp() == near([20, 25, 25])
    small, large = (1000 + 30 * 20) / 4, (3200 + 30 * 25) / 4
    assert out.column("awards", "bid_cost", resource="CC") == near([500 + small, 300 + large, large])
    assert out.column("awards", "configuration", resource="PEAKER") == [None] * 3


def test_it_never_runs_in_the_gap():
    out = case(fmm_only(), [120])
    assert (out.mw("CC"), out.lmp()) == (near([100]), near([100]))


def test_it_starts_and_stops_only_through_the_small_configuration():
    assert stages(case(fmm_only(4), [180, 180, 180, 0], mw=0)) == ["1x1", "2x1", "1x1", None]


def test_overlapping_configurations_are_chosen_by_cost():
    """At 95 MW the small one costs 1,900 $/h, and the large one 1,500 + 5 * 25."""
    cheap = bid("CC", [[200, 25]], configuration="2x1", min_load_cost=1500)
    out = case(fmm_only(), [85, 95], cheap, large={"pmin_mw": 90}, up={"cost": 0})
    assert (stages(out), out.lmp()) == (["1x1", "2x1"], near([20, 25]))


def test_a_transition_crosses_the_gap_and_the_ramp_rate_holds_on_either_side():
    out = case(rules(fmm={"intervals": 2}, rtd={"intervals": 2}), [100, 200, 200], ramp_mw_per_min=1)
    assert out.mw("CC", run="RTD") == near([100] * 3 + [150, 155, 160, 165, 170, 175])
    assert out.mw("CC", run="FMM") == near([100, 150, 165])


@pytest.mark.parametrize("restart", [False, True])
def test_minimum_up_time_carries_across_runs(restart):
    sink = unit("SINK", 0, 0, pmin_mw=-100)
    out = case(fmm_only(), [200, 90, 90, 90], sink, large={"min_up_min": 45}, restart=restart)
    assert stages(out) == ["2x1", "2x1", "2x1", "1x1"]


@pytest.mark.parametrize("restart", [False, True])
def test_a_transition_under_way_is_not_taken_back(restart):
    """The run at -37.5 orders it for 30. The load that called for it is gone by the next run."""
    fall = load([100] * 4, step_min=15, at=-30)
    sink = unit("SINK", 0, 0, pmin_mw=-100)
    out = case(fmm_only(4), [200] * 4, fall, sink, up={"time_min": 60}, restart=restart)
    assert stages(out) == ["1x1", "1x1", "2x1", "1x1"]


def test_a_derate_forces_a_configuration_that_fits_whatever_the_timers():
    derate = outage(5, resource="CC", available_mw=120, at=-3)
    state = telemetry("CC", 180, configuration="2x1", configuration_since=time(-50), at=-45)
    out = case(rules(), [180], derate, state, large={"min_up_min": 240}, ramp_mw_per_min=1)
    assert (stages(out, run="RTD"), out.mw("CC", run="RTD")) == (["2x1", "1x1", "1x1"], near([180, 100, 100]))


def test_an_outage_stops_it_from_any_configuration():
    assert stages(case(fmm_only(2), [180] * 2, outage(15, resource="CC"), mw=180)) == ["2x1", None]


def test_ramp_awards_fit_the_configuration_in_use():
    needs = [requirement(80, direction) for direction in ("up", "down")]
    log = [rtd_only(2), network(), plant(), SMALL_BID, LARGE_BID, telemetry("CC", 160), load([160, 160]), needs]
    row = replay(log).one("awards", interval_start=0)
    assert (row["configuration"], row["fru_mw"], row["frd_mw"]) == ("2x1", near(40), near(10))


@pytest.mark.parametrize(
    ("product", "mw", "load_mw", "held_mw"), [("spinning", 60, 60, 50), ("non_spinning", 0, 0, 100)]
)
def test_reserves_fit_the_configuration_in_use_or_one_to_start_into(product, mw, load_mw, held_mw):
    offer = event("capacity_bid", resource="CC", product=product, mw=200, price=1, start=0)
    need = event("capacity_requirement", area="SYSTEM", product=product, mw=200, start=0)
    out = case(fmm_only(), [load_mw], offer, need, mw=mw, up={"time_min": 60})
    assert out.column("capacity_awards", "mw", resource="CC") == near([held_mw])


@pytest.mark.parametrize("suffix", ["jsonl", "parquet", "csv"])
def test_a_log_keeps_its_configurations(suffix, tmp_path):
    state = telemetry("CC", 180, configuration="2x1", configuration_since=time(-50), at=0)
    events = parse(network(), plant(), SMALL_BID, schedule("CC", configuration="2x1"), state)
    write_log(tmp_path / f"log.{suffix}", events)
    assert [logged.event for logged in read_logs([tmp_path / f"log.{suffix}"], pytest.fail)] == events


def test_a_schedule_is_a_floor_in_fmm_and_exact_without_it():
    orders = schedule("CC", configuration="1x1")
    assert stages(case(fmm_only(), [180], orders)) == ["2x1"]
    assert stages(case(rtd_only(), [180], orders, step_min=5)) == ["1x1"]
    sink = unit("SINK", 0, 0, pmin_mw=-100)
    assert stages(case(fmm_only(), [90], sink, schedule("CC", configuration="2x1"))) == ["2x1"]


def test_with_no_bid_it_follows_its_scheduled_output():
    orders = [schedule("CC", 0, 5, mw=70), schedule("CC", 5, mw=170)]
    out = replay(rtd_only(), network(), plant(), PEAKER, orders, load([200, 200]))
    assert (stages(out), out.mw("CC")) == (["1x1", "2x1"], near([70, 170]))


def test_a_self_schedule_commits_its_configuration():
    dear = bid("CC", [[200, 500]], configuration="2x1", min_load_cost=90_000, self_schedule_mw=170)
    assert case(fmm_only(), [200], dear).mw("CC") == near([170])


def test_an_operator_moves_it_to_a_configuration_that_can_obey():
    order = event("exceptional_dispatch", resource="CC", start=0, max_mw=80)
    out = case(fmm_only(), [200], order, mw=200)
    assert (stages(out), out.mw("CC")) == (["1x1"], near([80]))


def test_real_time_follows_the_slow_transitions_of_the_day_ahead_run():
    settings = rules(timezone="UTC", day_ahead={"design": "sequential", "mip_gap": 0}, rtd={"enabled": False})
    slow = {"up": {"time_min": 200}, "large": {"min_up_min": 60}}
    out = case([settings, rules(end=135)], [90, 180] + [90] * 22, step_min=60, **slow)
    assert stages(out, run="DAM")[:3] == ["1x1", "2x1", "1x1"]
    assert stages(out, run="FMM") == ["1x1"] * 4 + ["2x1"] * 4 + ["1x1"]


def test_a_new_definition_may_drop_the_configuration_in_use():
    smaller = resource("CC", 100, configurations=[SMALL], at=-3)
    assert case(rtd_only(), [180] * 2, smaller, mw=180, step_min=5).mw("CC") == near([180, 100])


@pytest.mark.parametrize(
    ("wrong", "field", "reason"),
    [
        (plant(up={"to": "3x1"}), "transitions[0].to", "'CC' has no configuration '3x1'"),
        (plant(up={"to": "1x1"}), "transitions[0].to", "to itself"),
        (plant(transitions=[UP, UP, DOWN]), "transitions", "'1x1 -> 2x1' is listed 2 times"),
        (plant(transitions=[DOWN]), "configurations[1]", "bring 'CC' into '2x1'"),
        (plant(transitions=[UP]), "configurations[1]", "never stop"),
        (plant(configurations=[]), "transitions[0].from", "not a multi-stage unit"),
        (plant(large={"pmin_mw": 210}), "configurations[1].pmin_mw", "'2x1' has 210, above"),
        (plant(large={"pmax_mw": 210}), "configurations[1].pmax_mw", "above the 200 MW of 'CC'"),
        (plant(large={"id": "1x1"}), "configurations", "'1x1' is listed 2 times"),
        (plant(pmin_mw=20), "pmin_mw", "begins at 50"),
        (plant(kind="intertie"), "configurations", "can have none"),
        (bid("CC", [[100, 20]]), "configuration", "give one of 1x1, 2x1"),
        (bid("CC", [[100, 20]], configuration="1X1"), "configuration", "did you mean '1x1'"),
        (bid("CC", [[100, 20]], configuration="2x1"), "energy[0]", "below its pmin_mw of 150"),
        (bid("PEAKER", [[100, 20]], configuration="1x1"), "configuration", "not a multi-stage unit"),
        (schedule("CC", configuration="3x1"), "configuration", "no configuration '3x1'"),
        (schedule("CC", configuration="1x1", online=False), "configuration", "is offline"),
        (telemetry("CC", 0, configuration="1x1"), "configuration", "is offline"),
        (telemetry("CC", 60, configuration_since=time(-5)), "configuration_since", "give configuration"),
    ],
)
def test_impossible_input_is_rejected_by_name(wrong, field, reason):
    with pytest.raises(FieldError) as raised:
        replay(network(), plant(), PEAKER, wrong)
    assert raised.value.field == field
    assert reason in raised.value.reason
