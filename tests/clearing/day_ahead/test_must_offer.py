"""G is scheduled at 80 MW for the first hour, and holds 20 MW up and 30 MW down unless a test says otherwise."""

import pytest

from tests.support import bid, event, load, near, network, outage, replay, resource, rules, telemetry, unit

DAY_AHEAD = {"design": "separate-requirements", "extra_hours": 0, "mip_gap": 0, "needs": {"scale": 0}}
RULES = rules(timezone="UTC", day_ahead=DAY_AHEAD, frp={"design": "none"}, rtd={"intervals": 1}, fmm={"intervals": 1})
FMM_ONLY = rules(rtd={"enabled": False})


def holds(product, mw):
    return [
        event("capacity_requirement", area="SYSTEM", product=product, mw=mw, start=0),
        event("capacity_bid", resource="G", product=product, mw=mw, price=1, start=0),
    ]


def day(down_mw=30, **fields):
    """CHEAP is fully used day-ahead, and DEAR not at all."""
    fleet = unit("G", 120, 30, **{"ramp_mw_per_min": 10} | fields), unit("CHEAP", 100, 10), unit("DEAR", 200, 90)
    awards = holds("imbalance_up", 20), holds("imbalance_down", down_mw)
    return [RULES, network(), fleet, awards, load([180], step_min=60)]


def rebid(energy, name="G", **fields):
    return bid(name, energy, start=0, at=-200, **fields)


def must_offer(**settings):
    return rules(day_ahead={"must_offer": settings})


def missed(out):
    return [row["message"].split(": ")[1] for row in out.rows("alerts", kind="missed_must_offer")]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (rebid([[100, 500]], self_schedule_mw=50), None),
        (rebid([]), "20 MW of imbalance_up, 30 MW of imbalance_down"),
        (rebid([[90, 30]]), "10 MW of imbalance_up"),
        (rebid([[120, 30]], self_schedule_mw=85), "5 MW of imbalance_up, 30 MW of imbalance_down"),
        (outage(resource="G", at=-200), "20 MW of imbalance_up, 30 MW of imbalance_down"),
        (outage(resource="G", available_mw=60, at=-200), "20 MW of imbalance_up, 20 MW of imbalance_down"),
    ],
)
def test_a_miss_is_measured_and_reported_once(change, expected):
    assert missed(replay(day(), change)) == ([expected] if expected else [])


def test_products_of_one_direction_share_a_miss():
    out = replay(day(), FMM_ONLY, holds("reliability_up", 10), rebid([[95, 30]]))
    assert sorted(missed(out)[0].split(", ")) == ["10 MW of imbalance_up", "5 MW of reliability_up"]


@pytest.mark.parametrize("restart", [False, True])
def test_the_day_ahead_bid_can_stand_in(restart):
    out = replay(day(), must_offer(insert_bids=True), rebid([[40, 35]]), restart=restart)
    assert out.mw("G", run="RTD") == near([80] * 12)
    assert out.lmp(run="RTD") == near([30] * 12)
    assert (missed(out), out.column("alerts", "subject", kind="bid_inserted")) == ([], ["G"])


def test_an_inserted_bid_does_not_cure_an_outage():
    out = replay(day(), FMM_ONLY, must_offer(insert_bids=True), outage(resource="G", available_mw=90, at=-200))
    assert (missed(out), out.rows("alerts", kind="bid_inserted")) == (["10 MW of imbalance_up"], [])


@pytest.mark.parametrize(("penalty", "mw", "lmp"), [(25, 70, 10), (15, 50, 15), (0, 50, 30)])
def test_a_holder_stays_within_reach_of_its_top_while_that_costs_less_than_the_penalty(penalty, mw, lmp):
    # 100 MW less 15 minutes at 2 MW is 70. Holding G there in place of CHEAP costs $20.
    log = day(down_mw=0, ramp_mw_per_min=2), must_offer(reach_penalty=penalty), load([150], step_min=60, at=-200)
    out = replay(log, restart=True)
    for run in ("FMM", "RTD"):
        assert [out.mw("G", run=run)[-1], out.lmp(run=run)[-1]] == near([mw, lmp])


def test_all_of_the_awarded_range_is_free_to_use():
    out = replay(day(ramp_mw_per_min=4), must_offer(reach_min=1), load([150], step_min=60, at=-200))
    assert [out.mw("G", run="RTD")[-1], out.mw("CHEAP", run="RTD")[-1]] == near([50, 100])


@pytest.mark.parametrize(("load_mw", "mw"), [(300, 100), (415, 415 - 300)])
def test_no_load_is_shed_to_keep_the_bottom_in_reach(load_mw, mw):
    log = day(ramp_mw_per_min=4), must_offer(reach_min=1, reach_penalty=5000), load([load_mw], step_min=60, at=-200)
    assert replay(log, FMM_ONLY).mw("G", run="FMM")[-1] == near(mw)


@pytest.mark.parametrize(("scale", "online"), [(1, True), (0, False)])
def test_a_holder_stays_online_though_it_was_committed_for_a_minimum_online_requirement(scale, online):
    fleet = unit("G", 120, 30, pmin_mw=10, min_load_cost=900, ramp_mw_per_min=10), unit("CHEAP", 100, 10)
    minimum = event("minimum_online", id="M", resources=["G"], mw=50, start=0, end=60)
    lifted = event("minimum_online", id="M", resources=["G"], mw=0, start=0, end=60, at=-200)
    out = replay(RULES, network(), fleet, holds("imbalance_up", 20 * scale), minimum, lifted, load([50], step_min=60))
    assert out.online("G", run="FMM")[-1] == online


def test_a_multi_stage_unit_offers_up_to_the_end_of_its_highest_bid():
    stages = [{"id": "low", "pmin_mw": 10, "pmax_mw": 50}, {"id": "high", "pmin_mw": 50, "pmax_mw": 120}]
    moves = [{"from": "low", "to": "high"}, {"from": "high", "to": "low"}]
    plant = resource("G", 120, pmin_mw=10, ramp_mw_per_min=10, configurations=stages, transitions=moves)
    bids = bid("G", [[50, 30]], configuration="low"), bid("G", [[120, 30]], configuration="high")
    log = RULES, FMM_ONLY, network(), plant, bids, telemetry("G", 80, configuration="high"), holds("imbalance_up", 20)
    out = replay(log, load([80], step_min=60), rebid([[92, 30]], configuration="high"))
    assert missed(out) == ["8 MW of imbalance_up"]


def test_each_quarter_of_a_fifteen_minute_day_ahead_has_its_own_range():
    quarters = rules(day_ahead={"design": "imbalance-reserve"}), load([170, 175, 180, 170], step_min=15, at=-900)
    out = replay(day(), FMM_ONLY, quarters, rebid([[90, 30]]))
    alerts = out.rows("alerts", kind="missed_must_offer")
    assert [(row["interval_start"], round(row["mw"], 3)) for row in alerts] == [(15, 5), (30, 10)]


def test_residual_commitment_obliges_an_offline_unit_from_zero():
    """Demand bids for 100 of the 130 MW forecast, so G is awarded the other 30."""
    fleet = unit("CHEAP", 100, 10), unit("G", 50, 30, pmin_mw=10, min_load_cost=300, mw=0)
    demand = event("demand_bid", party="P", bus="A", self_schedule_mw=100, start=0)
    log = RULES, FMM_ONLY, rules(day_ahead={"design": "sequential"}), network(), fleet, demand, load([130], step_min=60)
    assert missed(replay(log)) == []
    assert missed(replay(log, rebid([[22, 30]], min_load_cost=300))) == ["8 MW of reliability_up"]
