"""Outages of resources and branches."""

import pytest

from tests.support import dc_line, line, load, near, network, outage, replay, rtd_only, rules, schedule, unit

B = unit("B", 500, 50)


def output(*outages, intervals=1, **fields):
    """The binding MW of a cheap 100 MW unit over four intervals."""
    return replay(rtd_only(intervals), network(), unit("G", 100, 20, **fields), B, load([200] * 4), outages).mw("G")


def test_an_outage_holds_from_its_start_up_to_its_end():
    assert output(outage(5, 15, resource="G")) == near([100, 0, 0, 100])


def test_an_outage_that_touches_an_interval_limits_all_of_it():
    assert output(outage(9, 11, resource="G", available_mw=30)) == near([100, 30, 30, 100])


def test_the_same_id_replaces_the_whole_outage():
    revised = outage(5, 10, resource="G", available_mw=70, at=-5)
    assert output(outage(0, resource="G", available_mw=30), revised) == near([30, 70, 100, 100])


def test_a_revision_may_name_another_resource():
    assert output(outage(0, resource="G"), outage(0, resource="B", available_mw=400, at=0)) == near([0, 0, 100, 100])


def test_a_cancelled_outage_ends_for_runs_that_know_of_it():
    assert output(outage(0, resource="G"), outage(0, resource="G", cancelled=True, at=0)) == near([0, 0, 100, 100])


def test_of_overlapping_outages_the_lowest_limit_holds():
    deep = outage(5, 10, resource="G", available_mw=30)
    shallow = outage(0, 15, resource="G", available_mw=60, id="o2", at=-60)
    assert output(deep, shallow) == near([60, 30, 60, 100])


def test_an_outage_never_raises_a_limit():
    assert output(outage(resource="G", available_mw=150)) == near([100] * 4)


def test_a_known_derate_forces_no_early_ramp_down_and_the_way_back_is_ramped():
    derate = outage(5, 10, resource="G", available_mw=30)
    assert output(derate, intervals=4, ramp_mw_per_min=1, mw=100) == near([100, 30, 35, 40])


def test_a_derate_wins_over_a_self_schedule():
    assert output(outage(5, 10, resource="G", available_mw=30), self_schedule_mw=80) == near([100, 30, 100, 100])


def test_a_derate_below_pmin_takes_a_unit_offline_inside_its_minimum_up_time_and_schedule():
    plant = unit("G", 100, 20, pmin_mw=40, min_up_min=240, ramp_mw_per_min=1, mw=100, since=-60)
    log = [network(), plant, schedule("G", online=True), B, load([200] * 6)]
    out = replay(rules(), log, outage(15, resource="G", available_mw=30))
    assert out.mw("G", run="FMM") == near([100, 0])
    assert out.mw("G", run="RTD") == near([100] * 3 + [0] * 3)
    assert out.online("G", run="RTD") == [True] * 3 + [False] * 3


def test_an_outage_that_fmm_did_not_foresee_bites_in_rtd():
    log = [network(), unit("G", 100, 20, pmin_mw=40, mw=100), B, load([200] * 3)]
    out = replay(rules(), log, outage(5, resource="G", at=-5))
    assert out.mw("G", run="FMM") + out.mw("G", run="RTD") == near([100, 100, 0, 0])


@pytest.mark.parametrize("limit_mw", [100, None])
def test_a_derated_branch_stays_in_service_with_a_lower_limit(limit_mw):
    grid = [network("AB", line("AB", limit_mw)), unit("G", 500, 20), unit("B", 500, 50, "B"), load([90] * 3, "B")]
    out = replay(rtd_only(3), grid, outage(5, 10, branch="AB", available_mw=40))
    assert out.mw("G") == near([90, 40, 90])
    assert out.one("constraints")["limit_mw"] == 40
    assert not out.rows("alerts", kind="islanding")


def test_flow_moves_to_the_other_path_when_a_branch_is_out():
    grid = network("AB", line("AB1", 60), line("AB2", 60))
    log = [grid, unit("G", 500, 20), unit("B", 500, 50, "B"), load([100] * 3, "B"), outage(5, 10, branch="AB1")]
    out = replay(rtd_only(3), log)
    assert out.mw("G") == near([100, 60, 100])
    assert out.mw("G", run_at=-7.5, binding=False) == near([60, 100])
    assert out.column("constraints", "constraint") == ["AB2"]


@pytest.mark.parametrize("available_mw", [0, 25])
def test_a_dc_line_can_be_out_or_derated(available_mw):
    grid = [network("ABC", line("BC"), dc_lines=[dc_line("AB", 60)]), unit("G", 500, 20), unit("B", 500, 50, "B")]
    out = replay(rtd_only(2), grid, load([100] * 2, "B"), outage(5, branch="AB", available_mw=available_mw))
    assert out.mw("G") == near([60, available_mw])
