"""Load conformance, and the whole power balance."""

import math

import pytest

from clearing.market import Market
from tests.support import areas, clock, event, line, load, near, network, parse, replay, rtd_only, rules, schedule, unit


def conformance(mw, run="RTD", area="main", start=0, **fields):
    return event("load_conformance", mw=mw, run=run, area=area, start=start, **fields)


FLEET = [network(), unit("BASE", 100, 20), unit("PEAK", 200, 80)]


@pytest.mark.parametrize("restart", [False, True])
def test_it_moves_the_balance_of_its_own_run_and_not_the_published_load(restart):
    adjusted = [conformance(30, "FMM"), conformance(-10, end=10), conformance(0, start=5, at=-5)]
    out = replay(FLEET, load([90] * 3), adjusted, restart=restart)
    assert (out.mw("PEAK", run="FMM"), out.lmp(run="FMM")) == (near([20]), near([80]))
    assert out.mw("BASE", run="RTD") == near([80, 90, 90])
    assert set(out.column("prices", "load_mw")) == {90}


def test_an_interval_takes_its_mean():
    run = rules(timezone="UTC", day_ahead={"design": "sequential"}, fmm={"enabled": False}, rtd={"enabled": False})
    out = replay(run, FLEET, load([50] * 2, step_min=60), conformance(40, "DAM", start=45, end=90))
    assert out.mw("BASE") == near([60, 70])


@pytest.mark.parametrize(("area", "mw"), [("B", [30, 30]), ("SYSTEM", [45, 15])])
def test_it_is_spread_like_the_load(area, mw):
    fleet = [areas("AB", AB=0), unit("GA", 100, 20), unit("GB", 100, 30, "B")]
    out = replay(rtd_only(), fleet, load([30]), load([10], "B"), conformance(20, area=area))
    assert out.mw("GA") + out.mw("GB") == near(mw)


def test_it_can_cause_a_shortage_of_more_than_the_load():
    out = replay(rtd_only(), FLEET, load([10]), conformance(400))
    assert (out.lmp(), out.one("alerts", kind="shortage")["mw"]) == (near([1000]), near(110))


def test_it_is_no_forecast_error():
    def error_history(*surprise):
        market = Market()
        for given in parse(rtd_only(2), FLEET, load([50] * 4), surprise, clock(20)):
            market.apply(given)
        return {name: part for name, part in market.save().items() if name.startswith("errors/")}

    assert error_history(conformance(10, start=5, at=-5)) == error_history()
    assert error_history(load([60], start=5, at=-5)) != error_history()


def test_the_sufficiency_test_does_not_see_it():
    fleet = [areas("AB", AB=100, BA=100), unit("GA", 60, 20), unit("GB", 200, 30, "B")]
    loads = [load([50] * 5, bus, step_min=15, start=-15) for bus in "AB"]
    fleet.append(schedule("GA", -15, mw=50))
    out = replay(rules(rtd={"enabled": False}, start=0), fleet, loads, conformance(40, "FMM", "A"))
    assert out.mw("GB") == near([80] * 4)
    rows = out.rows("sufficiency", area="A", direction="up")
    assert {(row["passed"], row["demand_change_mw"]) for row in rows} == {(True, 0)}


def test_the_whole_balance():
    """supply + imports + transfers in = load + exports + pumps + losses + transfers out + conformance, in area A.

    Its load is at bus D, beyond a line that loses 0.0001 * flow^2, half at each end.
    """
    buses = [{"id": bus, "area": area} for bus, area in zip("ABCD", "ABCA", strict=True)]
    transfers = [{"from": "B", "to": "A", "limit_mw": 25}, {"from": "A", "to": "C", "limit_mw": 15}]
    out = replay(
        rules(end=15, network={"losses": True}),
        network(buses, line("AB"), line("AC"), line("AD") | {"r": 0.01}, transfers=transfers),
        unit("G", 500, 40),
        unit("IN", 60, 10, kind="intertie", dispatch_min=60),
        unit("OUT", 0, 90, pmin_mw=-35, kind="intertie", dispatch_min=15),
        unit("PUMP", -20, 0, pmin_mw=-20, kind="pump", min_load_cost=-2000),
        unit("CHEAP", 100, 5, "B"),
        unit("DEAR", 100, 70, "C"),
        [load([mw] * 3, bus) for bus, mw in zip("DBC", (200, 10, 50), strict=True)],
        conformance(12, "FMM", "A"),
        conformance(-7, "RTD", "A"),
    )
    for run, conformed_mw in (("FMM", 12), ("RTD", -7)):
        first = {"run": run, "interval_start": 0}
        flow_mw = (1 - math.sqrt(1 - 0.0002 * (200 + conformed_mw))) / 0.0001
        loss_mw = 0.0001 * flow_mw**2
        assert [out.mw(name, **first)[0] for name in ("IN", "OUT", "PUMP")] == near([60, -35, -20])
        assert out.column("constraints", "flow_mw", scenario="base", **first) == near([25, 15])
        assert out.mw("G", **first)[0] + 60 + 25 == near(200 + 35 + 20 + loss_mw + 15 + conformed_mw)
        assert out.column("prices", "lmp", **first)[:3] == near([40, 5, 70])
