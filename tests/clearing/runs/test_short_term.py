"""Short-term unit commitment. The first FMM run is at -37.5, and STUC runs then and at 7.5 past each hour."""

import orjson
import pytest

from clearing.core.alerts import RunFailedError
from clearing.market import Market
from clearing.runs.short_term import run as short_term
from schemas.settings import merged
from tests.support import (
    Tables,
    bid,
    fmm_only,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    resource,
    rules,
    telemetry,
    unit,
)

BASE = [network(), unit("G", 100, 20)]


def settings(**more):
    return fmm_only("caiso", **merged({"frp.design": "none"}, more))


def slow(startup_min=120, **fields):
    given = {"pmin_mw": 10, "min_up_min": 60, "min_load_cost": 800, "mw": 0} | fields
    return unit("P", 50, 80, startup_min=startup_min, **given)


def rise(at_min, for_min=60, until_min=None, **fields):
    """Load is 90 MW, and for a while 130 MW, which G cannot meet alone."""
    starts_min = range(0, until_min or at_min + for_min, 15)
    return load([130 if at_min <= start < at_min + for_min else 90 for start in starts_min], step_min=15, **fields)


def online_min(out, name="P", run="FMM"):
    return out.column("awards", "interval_start", resource=name, online=True, run=run)


def orders(out, action="start", binding=True):
    return [(row["run_at"], row["interval_start"]) for row in out.rows("commitments", action=action, binding=binding)]


@pytest.fixture
def solves(monkeypatch):
    """The horizons that STUC solved."""
    seen, solve = [], short_term._solve
    monkeypatch.setattr(short_term, "_solve", lambda run, *rest: (seen.append(run.inputs.horizon), solve(run, *rest)))
    return seen


def test_a_start_is_advisory_until_the_last_run_that_can_order_it():
    out = replay(settings(), BASE, slow(), rise(240))
    assert orders(out, binding=False) == [(-37.5, 240), (7.5, 240)]
    assert orders(out) == [(67.5, 240)]  # the STUC at 127.5 has only 112.5 minutes
    assert online_min(out) == [240, 255, 270, 285]
    assert out.lmp() == near([20] * 16 + [80] * 4)


def test_it_adds_no_runs_and_can_be_turned_off():
    on, off = (replay(settings(**{"stuc.enabled": enabled}), BASE, slow(), rise(240)) for enabled in (None, False))
    assert off.lmp()[-4:] == near([1000] * 4)
    assert not off.tables["commitments"]
    assert on.column("runs", "run_at") == off.column("runs", "run_at")


@pytest.mark.parametrize(("enabled", "lmp"), [(None, 1000), (True, 80)])
def test_with_another_fmm_horizon_it_runs_only_when_asked(enabled, lmp):
    out = replay(fmm_only(1, **{"stuc.enabled": enabled}), BASE, slow(45), rise(120, 15))
    assert out.lmp()[-1] == near(lmp)


@pytest.mark.parametrize("startup_min", [67.5, 68, 83, 98, 113, 233, 255])
@pytest.mark.parametrize("quarter", range(4))
def test_some_run_can_order_every_start_up_time_for_every_quarter(startup_min, quarter):
    at_min = 15 * quarter + (120 if startup_min < 120 else 300)
    out = replay(settings(), BASE, slow(startup_min, min_up_min=0), rise(at_min, 15))
    assert online_min(out) == [at_min]
    assert all(start_min - run_at_min >= startup_min for run_at_min, start_min in orders(out))
    # FMM's runs for the hour from T begin at T-67.5, and its first sight of each quarter gives this much notice.
    assert bool(orders(out)) == (startup_min > 67.5 + 15 * quarter)


def test_a_unit_beyond_the_limit_is_not_started(solves):
    out = replay(settings(), BASE, slow(200, min_up_min=60), rise(300))
    assert (online_min(out), solves) == ([], [])


def test_nothing_is_ordered_before_the_first_run():
    out = replay(settings(), BASE, slow(), rise(60, 90))
    assert orders(out) == [(-37.5, 90)]


@pytest.mark.parametrize(("known_min", "online"), [(60, []), (70, [240, 255, 270, 285])])
def test_a_new_forecast_drops_an_advisory_start_but_not_an_order(known_min, online):
    calm = load([90] * 8, start=210, step_min=15, at=known_min)
    assert online_min(replay(settings(), BASE, slow(), rise(240, until_min=330), calm)) == online


def test_rtd_obeys_the_order_and_a_restart_changes_nothing():
    log = rules(start=60, end=195), BASE, slow(), rise(180), requirement(5, run="FMM")
    out = replay(log)
    assert online_min(out, run="RTD") == [180, 185, 190]
    assert out.lmp(run="RTD")[-3:] == near([80] * 3)
    assert replay(log, restart=True).tables == out.tables


def test_an_outage_cancels_the_order_and_the_next_start_takes_its_whole_time():
    out = replay(settings(), BASE, slow(), rise(240, 150), outage(230, 250, resource="P", at=180))
    assert orders(out) == [(67.5, 240), (187.5, 315)]
    assert online_min(out)[0] == 315


@pytest.mark.parametrize("fields", [{"startup_min": 120}, {"startup_min": 10, "min_down_min": 180}])
def test_fmm_keeps_a_unit_that_could_not_be_back_in_time(fields):
    log = BASE, slow(mw=10, **fields), rise(105)
    assert max(replay(settings(**{"stuc.enabled": False}), log).lmp()) == near(1000)
    out = replay(settings(), log)
    assert online_min(out) == list(range(0, 165, 15))
    assert orders(out, "keep_online")[0] == (-37.5, 0)


def test_fmm_keeps_a_unit_that_real_time_could_never_start_again():
    assert max(replay(settings(), BASE, slow(0, min_up_min=300, mw=10), rise(180)).lmp()) == near(80)


def test_a_unit_that_can_be_back_in_time_is_stopped_and_started_again():
    assert online_min(replay(settings(), BASE, slow(mw=10), rise(180))) == [180, 195, 210, 225]


def test_a_unit_of_unknown_status_is_taken_to_be_online_if_it_is_needed_before_it_could_start():
    assert max(replay(settings(), BASE, slow(180, mw=None), rise(105)).lmp()) == near(80)


def test_a_cold_unit_is_ordered_by_its_cold_start_up_time():
    out = replay(settings(), BASE, slow(150, hot_startup_times=[[240, 30]]), rise(240))
    assert orders(out) == [(67.5, 240)]


def staged(mw, configuration):
    small, large = {"id": "1x1", "pmin_mw": 50, "pmax_mw": 100}, {"id": "2x1", "pmin_mw": 80, "pmax_mw": 200}
    moves = [{"from": "1x1", "to": "2x1", "time_min": 120}, {"from": "2x1", "to": "1x1"}]
    return [
        network(),
        resource("CC", 200, configurations=[small, large | {"can_start": False}], transitions=moves),
        bid("CC", [[100, 20]], configuration="1x1", min_load_cost=1000),
        bid("CC", [[200, 25]], configuration="2x1", min_load_cost=3000),
        telemetry("CC", mw, configuration=configuration),
    ]


def test_a_slow_transition_is_ordered():
    out = replay(settings(), staged(90, "1x1"), rise(180, 30), restart=True)
    assert orders(out, "transition") == [(7.5, 180)]
    assert out.column("awards", "configuration") == ["1x1"] * 12 + ["2x1"] * 2
    assert out.lmp()[-2:] == near([25, 25])


def test_fmm_keeps_a_configuration_that_it_could_not_return_to_in_time():
    assert replay(settings(), staged(90, "2x1"), rise(105, 30)).column("awards", "configuration") == ["2x1"] * 9


@pytest.mark.parametrize(("extend_bids", "lmp"), [(True, 80), (False, 1000)])
def test_the_last_bids_stand_in_for_hours_that_are_still_open(extend_bids, lmp):
    units = resource("G", 100), resource("P", 50, pmin_mw=10, startup_min=150), telemetry("P", 0)
    bids = [
        bid(name, [step], start=hour, end=hour + 60, at=hour - 80)
        for name, step in (("G", [100, 20]), ("P", [50, 80]))
        for hour in range(0, 300, 60)
    ]
    out = replay(settings(**{"stuc.extend_bids": extend_bids}), network(), units, bids, rise(240))
    assert out.lmp()[-1] == near(lmp)


@pytest.mark.parametrize(("zone", "run_at_min"), [("Asia/Kolkata", 97.5), ("Asia/Kathmandu", 82.5)])
def test_it_follows_the_local_hour(zone, run_at_min):
    assert orders(replay(settings(timezone=zone), BASE, slow(), rise(240))) == [(run_at_min, 240)]


def test_it_runs_hourly_through_a_clock_change(solves):
    autumn_min = (116 * 24 + 7) * 60  # midnight before 3 November 2024 in California
    replay(settings(end=autumn_min + 240), BASE, slow(), load([90] * 9, start=autumn_min, step_min=60))
    starts_s = [horizon.run_at_s for horizon in solves]
    assert [(at_s - starts_s[0]) / 60 for at_s in starts_s] == [0, 45, 105, 165, 225]
    assert [horizon.intervals for horizon in solves] == [17, 18, 18, 18, 18]


def test_quick_units_need_no_solve(solves):
    assert online_min(replay(settings(), BASE, slow(30), rise(120))) == [120, 135, 150, 165]
    assert solves == []


def test_a_stuc_that_orders_nothing_leaves_the_rest_of_the_state_alone(solves):
    def saved(enabled):
        market = Market(overrides={"stuc.enabled": enabled})
        log = parse(rules(end=45), BASE, slow(), load([90] * 6, step_min=60), requirement(5, run="FMM"))
        results = [result for event in log for result in market.apply(event)] + list(market.finish())
        parts = {name: orjson.loads(part) for name, part in market.save().items()}
        operations = parts["operations"]
        del operations["short_term"]
        operations["bases"].pop("STUC", None), operations["watched_flows"].pop("STUC", None)
        return (
            Tables(results).tables,
            operations,
            [parts[name] for name in parts if "errors" in name or "spans" in name],
        )

    assert saved(True) == saved(False)
    assert solves


def test_a_failure_is_an_alert_and_fmm_goes_on(monkeypatch):
    def fail(*_):
        raise RunFailedError("no answer")

    monkeypatch.setattr(short_term, "_solve", fail)
    out = replay(settings(end=30), BASE, slow(), rise(240))
    assert out.column("alerts", "subject", kind="run_failed") == ["STUC"]
    assert out.column("runs", "status") == ["optimal"] * 2


def test_bid_cost_recovery_covers_the_start():
    out = replay(settings(**{"settlement.enabled": True}), BASE, slow(startup_cost=700), rise(180))
    # At its own bid of $80, P's revenue covers all but its start.
    recovery = [row["amount"] for row in out.rows("settlement", party="P") if "recovery" in row["charge"]]
    assert abs(sum(recovery)) == near(700)
