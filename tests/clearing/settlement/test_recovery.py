"""Bid cost recovery covers only what the market chose. Amounts are worked out by hand."""

import pytest

from tests.support import (
    bid,
    event,
    fmm_only,
    forecast,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    resource,
    rtd_only,
    rules,
    schedule,
    telemetry,
    unit,
)

OVERNIGHT = -200
"""After the day-ahead run, and before real-time bids close."""
REAL_TIME = {"both": {}, "no FMM": {"fmm.enabled": False}, "no RTD": {"rtd.enabled": False}}
each_real_time = pytest.mark.parametrize("markets", REAL_TIME.values(), ids=REAL_TIME)


def hour(*log, day_ahead=True, **settings):
    """One hour is the whole trade day's load."""
    design = {"day_ahead.design": "sequential", "day_ahead.extra_hours": 0} if day_ahead else {}
    return replay(rules(end=60, **{"rtd.intervals": 1, "frp.design": "none"} | design | settings), network(), *log)


def recovered(out, party):
    """Day ahead, and in real time."""
    assert not out.rows("settlement", charge="unallocated")
    charges = "day_ahead_bid_cost_recovery", "real_time_bid_cost_recovery"
    return [round(sum(out.column("settlement", "amount", party=party, charge=charge)), 1) for charge in charges]


def meter(name, *mw):
    return event("meter", resource=name, mw=list(mw), start=0, step_min=60 / len(mw), at=90)


def needed(load_mw=110, **terms):
    """C runs at its minimum, for $100 to start and $800 an hour, and earns 20 MW at A's $20."""
    committed = unit("C", 50, 40, pmin_mw=20, min_load_cost=800, startup_cost=100, mw=0, **terms)
    return unit("A", 100, 20), committed, load([load_mw], step_min=60)


@each_real_time
def test_a_day_ahead_commitment_is_recovered_once(markets):
    assert recovered(hour(needed(), **markets), "C") == [500, 0]


@each_real_time
def test_raising_commitment_costs_after_the_day_ahead_run_earns_nothing(markets):
    raised = bid("C", [[50, 400]], start=0, min_load_cost=8000, startup_cost=1000, at=OVERNIGHT)
    assert recovered(hour(needed(), raised, **markets), "C") == [500, 0]


def test_raising_a_reserve_bid_after_the_day_ahead_run_earns_nothing():
    offers = [
        event("capacity_bid", resource="A", product="spinning", mw=50, price=price, start=0, at=at)
        for price, at in ((5, -2500), (90, OVERNIGHT))
    ]
    wanted = event("capacity_requirement", area="SYSTEM", product="spinning", mw=10, start=0)
    out = hour(unit("A", 100, 20), load([50], step_min=60), offers, wanted)
    assert out.column("settlement", "amount", charge="dam_spinning")
    assert recovered(out, "A") == [0, 0]


@pytest.mark.parametrize("day_ahead", [True, False])
@pytest.mark.parametrize("how", [{"self_schedule_mw": 20}, {"self_schedule_mw": 1}, None])
def test_self_commitment_is_not_recovered(day_ahead, how):
    out = hour(needed(**how) if how else (needed(), schedule("C", online=True)), day_ahead=day_ahead)
    assert (out.mw("C", run="RTD"), recovered(out, "C")) == (near([20] * 12), [0, 0])


def test_a_unit_that_only_telemetry_keeps_online_is_not_recovered():
    assert recovered(hour(needed(), telemetry("C", 20), day_ahead=False, **REAL_TIME["no FMM"]), "C") == [0, 0]


def test_only_the_energy_above_a_self_schedule_is_recovered():
    ordered = event("exceptional_dispatch", resource="C", start=0, fixed_mw=45, at=OVERNIGHT)
    assert recovered(hour(needed(self_schedule_mw=30), ordered), "C") == [0, 15 * (40 - 20)]


def test_a_start_that_a_self_schedule_needed_anyway_is_not_recovered():
    out = hour(needed(), schedule("C", 30, online=True), day_ahead=False)
    assert recovered(out, "C") == [0, (800 - 400) / 2]


def test_an_early_start_for_a_day_ahead_schedule_is_paid_once():
    loads = load([80, 110], step_min=30), load([110], step_min=60, at=OVERNIGHT)
    out = hour(needed()[:2], loads, **{"day_ahead.step_min": 15})
    assert recovered(out, "C") == [100 + 200, 200]


@each_real_time
@pytest.mark.parametrize(("start", "dollars"), [(0, 0), (30, 100 + 200)])
def test_a_forced_outage_is_not_made_whole(markets, start, dollars):
    backup = unit("DEAR", 100, 300)
    out = hour(needed(), backup, outage(start, resource="C", at=OVERNIGHT), **markets)
    assert out.lmp(run="FMM" if markets is REAL_TIME["no RTD"] else "RTD")[-1] == near(300)
    assert recovered(out, "C") == [dollars, 0]


def test_an_outage_that_fmm_did_not_foresee_ends_a_real_time_commitment():
    out = hour(needed(), unit("DEAR", 100, 300), outage(30, resource="C", at=20), day_ahead=False)
    assert recovered(out, "C") == [0, 100 + 200]


def test_a_trip_that_only_telemetry_shows_is_not_made_whole():
    out = hour(needed(min_down_min=120), unit("DEAR", 100, 300), telemetry("C", 0, at=21, since=21))
    ran_h = sum(out.online("C", run="RTD")) / 12
    assert 0 < ran_h < 1
    assert recovered(out, "C") == near([100 + 400 * ran_h, 0], 0.1)


@each_real_time
@pytest.mark.parametrize("at", [OVERNIGHT, -10])
def test_a_derate_is_not_made_whole(markets, at):
    derate = outage(resource="U", available_mw=40, at=at)
    out = hour(unit("U", 100, 10), unit("G", 500, 50), load([200], step_min=60), derate, **markets)
    assert recovered(out, "U") == [0, 0]


def test_a_dip_in_the_forecast_that_fmm_alone_saw_is_not_made_whole():
    """W buys back 60 MW at $90, and sells them again at $50."""
    winds = [forecast([mw], 60, resource="W", at=at) for mw, at in ((100, -2500), (40, OVERNIGHT), (100, -8))]
    out = hour(unit("W", 100, 10, kind="wind"), unit("G", 500, [[120, 50], [500, 90]]), load([200], step_min=60), winds)
    assert (out.mw("W", run="FMM")[0], out.mw("W", run="RTD")[0]) == near((40, 100))
    assert recovered(out, "W") == [0, 0]


def test_movement_that_a_forecast_causes_is_not_made_whole():
    sun = unit("PV", 100, 0, kind="solar", self_schedule_mw=100, frp=False), forecast([100, 88], resource="PV")
    scarce = requirement(100, curve=[[100, 60]], end=5)
    out = replay(rtd_only(2, end=5), network(), sun, unit("G", 500, -70, ramp_mw_per_min=6), load([220, 220]), scarce)
    assert out.one("settlement", party="PV", charge="rtd_movement")["amount"] == -60
    assert recovered(out, "PV") == [0, 0]


@pytest.mark.parametrize("day_ahead", [True, False])
@pytest.mark.parametrize(("readings_mw", "dollars"), [((0,), 0), ((0, 20), 100 + 200), ((19,), 500)])
def test_commitment_costs_count_only_while_the_meter_shows_that_it_ran(day_ahead, readings_mw, dollars):
    out = hour(needed(), meter("C", *readings_mw), day_ahead=day_ahead)
    assert recovered(out, "C") == ([dollars, 0] if day_ahead else [0, dollars])


def test_a_cut_self_schedule_is_not_made_whole():
    held = unit("S", 150, 0, self_schedule_mw=150)
    out = replay(fmm_only(), network("AB", line("AB", 100)), held, unit("G", 300, 50, "B"), load([200] * 3, "B"))
    assert (out.mw("S"), out.lmp("A"), recovered(out, "S")) == (near([100]), near([-150]), [0, 0])


def limited(name, *changes, **ratings):
    """It sells 40 MW a day ahead at a bid of $10, and G's $50 is every price."""
    log = unit(name, 40, 10, **ratings), unit("G", 500, 50), load([200], step_min=60), changes
    return hour(log, **{"storage.day_ahead_end": "free"})


STORE = {"kind": "storage", "energy_mwh": 100}


def inflow(mw, at):
    return event("inflow", resource="X", start=0, step_min=60, mw=[mw], at=at)


@pytest.mark.parametrize(
    ("ratings", "changes"),
    [
        (STORE | {"initial_mwh": 40}, [event("telemetry", resource="X", mw=0, stored_mwh=10, at=OVERNIGHT)]),
        (STORE | {"initial_mwh": 0}, [inflow(40, -2500), inflow(10, OVERNIGHT)]),
        ({"kind": "hydro"}, [event("daily_energy_limit", resource="X", start=-1000, mwh=10, at=OVERNIGHT)]),
        ({"kind": "hydro"}, [forecast([10], 60, resource="X", at=OVERNIGHT)]),
    ],
    ids=["state of charge", "inflow", "daily limit", "water forecast"],
)
def test_energy_that_was_not_there_is_not_made_whole(ratings, changes):
    out = limited("X", changes, **ratings)
    assert (out.mw("X", run="DAM"), sum(out.mw("X", run="RTD")) / 12) == (near([40]), near(10))
    assert recovered(out, "X") == [0, 0]


def test_a_store_that_an_operator_holds_back_is_made_whole():
    held = event("exceptional_dispatch", resource="X", start=0, max_mw=10, at=OVERNIGHT)
    assert recovered(limited("X", held, initial_mwh=40, **STORE), "X") == [0, 30 * (50 - 10)]


def combined_cycle(day_ahead_mw, real_time_mw, **small):
    """At their minimums the small configuration costs $1,500 and earns $1,000, and the large $4,000 and $3,000."""
    stages = [{"id": "1x1", "pmin_mw": 50, "pmax_mw": 60}, {"id": "2x1", "pmin_mw": 150, "pmax_mw": 200}]
    moves = [{"from": "1x1", "to": "2x1", "cost": 300}, {"from": "2x1", "to": "1x1"}]
    return [
        resource("CC", 200, configurations=stages, transitions=moves),
        bid("CC", [[60, 30]], configuration="1x1", min_load_cost=1500, startup_cost=500, **small),
        bid("CC", [[200, 30]], configuration="2x1", min_load_cost=4000, startup_cost=900),
        telemetry("CC", 0),
        unit("A", 100, 20),
        load([day_ahead_mw], step_min=60),
        load(real_time_mw, step_min=30, at=OVERNIGHT),
    ]


def test_a_real_time_transition_is_recovered_with_the_dearer_configuration():
    out = hour(combined_cycle(130, [130, 230]))
    assert out.column("awards", "configuration", resource="CC", run="RTD") == ["1x1"] * 6 + ["2x1"] * 6
    assert recovered(out, "CC") == [500 + 500, 300 + (1000 - 500) / 2]


def test_a_self_committed_configuration_is_left_out_and_the_one_above_it_is_not():
    assert recovered(hour(combined_cycle(130, [130, 230], self_schedule_mw=50)), "CC") == [0, 300 + (1000 - 500) / 2]


def test_a_derate_into_a_smaller_configuration_is_not_made_whole():
    derate = outage(30, resource="CC", available_mw=60, at=OVERNIGHT)
    out = hour(combined_cycle(230, [230, 230]), unit("DEAR", 100, 300), derate)
    assert out.column("awards", "configuration", resource="CC", run="RTD")[-1] == "1x1"
    assert recovered(out, "CC")[1] == 0


def test_a_change_of_coordinator_after_the_day_ahead_run_pays_nothing_twice():
    moved = resource("C", 50, pmin_mw=20, coordinator="NEW", at=OVERNIGHT)
    assert recovered(hour(needed(), moved), "C") == [500, 0]
