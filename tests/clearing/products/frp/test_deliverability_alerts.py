"""An outage that strands awards already held, and ramp that a constraint makes scarce, under the default rules."""

import pytest

from clearing.market import Market
from tests.support import (
    Tables,
    areas,
    dc_line,
    fmm_only,
    line,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    rtd_only,
    unit,
)

PLANTS = [unit("CHEAP", 500, 20), unit("LOCAL", 500, 50, "B", frp=False)]
ONE_LINE = network("AB", line("AB", 100))
# The run at -7.5 plans 50 MW from A to B for minutes 5 to 10, and CHEAP holds 40 MW on top of them.
HELD = [rtd_only(2, end=10), PLANTS, load([50] * 3, "B"), requirement(40)]


def stranded(out):
    return [(row["run_at"], row["subject"], row["mw"]) for row in out.rows("alerts", kind="undeliverable_ramp")]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("grid", "lost", "constraint", "mw"),
    [
        (ONE_LINE, {"branch": "AB", "available_mw": 60}, "AB", 30),
        (ONE_LINE, {"branch": "AB", "available_mw": 20}, "AB", 40),
        (ONE_LINE, {"branch": "AB"}, "AB", 40),
        (network("AB", line("AB1", 65), line("AB2", 65)), {"branch": "AB1"}, "AB2", 25),
        (network("AB", line("AB1", 70), dc_lines=[dc_line("AB2", 50)]), {"branch": "AB2"}, "AB1", 20),
        (network("AB", dc_lines=[dc_line("AB", 100)]), {"branch": "AB", "available_mw": 75}, "AB", 15),
        (network("AB", dc_lines=[dc_line("AB", 100)]), {"branch": "AB"}, "AB", 40),
        (network("AB", dc_lines=[dc_line("BA", 10, min_mw=-100)]), {"branch": "BA", "available_mw": 75}, "BA", 15),
        (network("AB", dc_lines=[dc_line("BA", 10, min_mw=-100)]), {"branch": "BA", "available_mw": 30}, "BA", 40),
        (network("AB", dc_lines=[dc_line("AB", 100, fixed_loss_mw=5)]), {"branch": "AB", "available_mw": 75}, "AB", 20),
        (areas("AB", AB=100), {"transfer": "A->B", "available_mw": 55}, "A->B", 35),
        (areas("AB", AB=100), {"transfer": "A->B"}, "A->B", 40),
    ],
)
def test_an_outage_that_strands_held_awards_alerts_when_it_arrives(grid, lost, constraint, mw, restart):
    out = replay(HELD, grid, outage(5, at=-5, **lost), restart=restart)
    assert stranded(out) == [(-5, constraint, near(mw))]
    message = out.one("alerts", kind="undeliverable_ramp")["message"]
    assert "outage o1" in message
    assert message.endswith(": CHEAP")


def test_a_reverse_flow_is_held_to_the_reverse_limit_and_not_the_forward_one():
    """The line carries 50 MW in reverse, above its forward limit. A derate to 90 leaves room for all 40 MW."""
    grid = network("AB", dc_lines=[dc_line("BA", 10, min_mw=-100)])
    assert stranded(replay(HELD, grid, outage(5, at=-5, branch="BA", available_mw=90))) == []
    assert stranded(replay(HELD, grid, outage(5, at=-5, branch="BA", available_mw=85))) == [(-5, "BA", near(5))]


def test_the_alert_is_a_result_of_the_outage_event_itself():
    market = Market()
    for event in parse(HELD, ONE_LINE, outage(5, at=-5, branch="AB")):
        results = market.apply(event)
    assert stranded(Tables(results)) == [(-5, "AB", near(40))]


@pytest.mark.parametrize(
    "harmless",
    [
        outage(5, at=-5, branch="AB", available_mw=90),
        outage(10, at=-5, branch="AB"),
        outage(0, 5, at=-5, branch="AB"),
        outage(5, at=-5, branch="AB", cancelled=True),
        outage(5, at=-10, branch="AB", available_mw=60),
    ],
)
def test_an_outage_that_leaves_room_or_misses_the_interval_or_was_known_raises_none(harmless):
    assert stranded(replay(HELD, ONE_LINE, harmless)) == []


def test_only_what_an_outage_adds_is_reported():
    cuts = [outage(5, at=at, branch="AB", available_mw=mw) for at, mw in ((-6, 70), (-5, 70), (-4, 60))]
    assert stranded(replay(HELD, ONE_LINE, cuts)) == [(-6, "AB", near(20)), (-4, "AB", near(10))]


def test_fmm_awards_are_checked_without_rtd():
    log = [fmm_only(2, end=15), ONE_LINE, PLANTS, load([50] * 9, "B"), requirement(40, run="FMM")]
    out = replay(log, outage(20, at=-10, branch="AB", available_mw=60))
    assert stranded(out) == [(-10, "AB", near(30))]


def test_awards_are_not_checked_on_a_network_with_other_buses():
    wider = network("CAB", line("AB", 100), line("BC")) | {"at": outage(at=-6)["at"]}
    assert stranded(replay(HELD, ONE_LINE, wider, outage(5, at=-5, branch="AB", available_mw=60))) == []


def scarce(out):
    return out.rows("alerts", kind="ramp_behind_constraint")


@pytest.mark.parametrize(
    ("grid", "constraint"),
    [(ONE_LINE, "AB"), (areas("AB", AB=100), "A->B"), (network("AB", dc_lines=[dc_line("AB", 100)]), "AB")],
)
def test_a_ramp_price_that_separates_names_the_constraint_and_the_spare_capacity(grid, constraint):
    (alert,) = scarce(replay(rtd_only(2, end=5), grid, PLANTS, load([150] * 2, "B"), requirement(40)))
    # CHEAP gives 60 MW and holds 40 of its 500.
    assert (alert["subject"], alert["severity"], alert["mw"]) == (constraint, "info", near(400))
    assert alert["message"].endswith(": CHEAP")


def test_a_requirement_that_is_relaxed_for_a_constraint_is_a_warning():
    need = requirement(40, curve=[[40, 10]])
    (alert,) = scarce(replay(rtd_only(2, end=5), ONE_LINE, PLANTS, load([150] * 2, "B"), need))
    assert (alert["subject"], alert["severity"]) == ("AB", "warning")
    assert "40.0 MW short" in alert["message"]


def test_downward_ramp_can_be_scarce_behind_a_constraint():
    # LOCAL could back off, but a quarter of any fall in load is at A, and would go down the full line.
    plants = [unit("CHEAP", 500, 20, frp=False), unit("LOCAL", 500, 50, "B")]
    loads = [load([100] * 2), load([300] * 2, "B")]
    (alert,) = scarce(replay(rtd_only(2, end=5), ONE_LINE, plants, loads, requirement(40, "down")))
    assert (alert["subject"], alert["message"].split(": ")[-1]) == ("AB", "LOCAL")


def test_a_full_transfer_makes_a_zonal_areas_ramp_scarce():
    log = [rtd_only(2, end=5, frp={"design": "zonal"}), areas("AB", AB=100), PLANTS, load([150] * 2, "B")]
    (alert,) = scarce(replay(log, requirement(40, area="B", curve=[[40, 10]])))
    assert (alert["subject"], alert["severity"]) == ("A->B", "warning")


def test_ramp_that_is_scarce_everywhere_blames_no_constraint():
    log = [rtd_only(2, end=5), network("AB", line("AB", 1000)), PLANTS, load([480] * 2, "B")]
    out = replay(log, requirement(40, curve=[[40, 10]]))
    assert out.one("ramp", area="SYSTEM", direction="up")["relaxed_mw"] == near(20)
    assert scarce(out) == []


@pytest.mark.parametrize(("quiet_min", "expected"), [(60, [0]), (10, [0, 25])])
def test_a_spell_of_scarcity_raises_one_alert(quiet_min, expected):
    run = rtd_only(2, end=30, frp={"scarcity_quiet_min": quiet_min})
    out = replay(run, ONE_LINE, PLANTS, load([150] * 3 + [10] * 3 + [150], "B"), requirement(40), restart=True)
    assert [row["interval_start"] for row in scarce(out)] == expected
