"""Demand response that cannot follow a five-minute dispatch. It bids $30, between BASE and PEAK."""

import pytest

from tests.support import load, near, network, replay, requirement, rules, unit


def cleared(*log, dispatch_min=15, allowed="five-minute", **options):
    fleet = [
        unit("BASE", 100, 20, frp=False),
        unit("DR", 50, 30, kind="demand_response", dispatch_min=dispatch_min),
        unit("PEAK", 200, 80, frp=False),
    ]
    run = rules(end=30, fmm={"intervals": 2}, rtd={"intervals": 2}, frp={"demand_response": allowed})
    surprise = load([135] * 6, start=15, at=-10)
    return replay(run, network(), fleet, load([110] * 9), surprise, log, **options)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("dispatch_min", "later_mw", "later_price"), [(5, 35, 30), (15, 10, 80)])
def test_rtd_holds_it_where_fmm_put_it(dispatch_min, later_mw, later_price, restart):
    out = cleared(dispatch_min=dispatch_min, restart=restart)
    assert out.mw("DR", run="RTD") == near([10] * 3 + [later_mw] * 3)
    assert out.lmp(run="RTD")[3:] == near([later_price] * 3)


@pytest.mark.parametrize(
    ("allowed", "dispatch_min", "award_mw"),
    [("all", 15, 40), ("five-minute", 15, 0), ("five-minute", 5, 40), ("none", 5, 0)],
)
def test_a_setting_bars_it_from_awards(allowed, dispatch_min, award_mw):
    out = cleared(requirement(40, run="FMM"), dispatch_min=dispatch_min, allowed=allowed)
    assert out.one("awards", run="FMM", resource="DR", interval_start=0)["fru_mw"] == near(award_mw)


def test_its_award_is_lost_to_a_resource_limit():
    row = cleared(requirement(40, run="FMM"), allowed="all").one("deployment", interval_start=0)
    assert (row["resource"], row["resource_class"]) == ("DR", "demand_response")
    assert (row["deployed_mw"], row["resource_mw"], row["unneeded_mw"]) == near((0, 25, 15))
