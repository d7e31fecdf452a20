"""Each change of a study file, on markets small enough for arithmetic."""

from pathlib import Path

import pytest

import flexreplay
from flexreplay.comparison.midway import Midway
from flexreplay.comparison.replays import run_case
from flexreplay.comparison.runner import compare_rules
from flexreplay.comparison.study import changed_by
from flexreplay.comparison.study_file import read_study
from schemas.codec import dump_event, parse_event
from streams.errors import InputError
from tests.support import (
    T0,
    bid,
    event,
    forecast,
    line,
    load,
    near,
    network,
    parse,
    replay,
    rtd_only,
    time,
    unit,
    write_jsonl,
)

BUSES = [{"id": "A", "load_share": 1}, {"id": "B", "load_share": 3}]
FLEET = [
    unit("CHEAP", 500, 20, technology="coal"),
    unit("DEAR", 500, 50, "B", min_load_cost=0),
    unit("WIND", 40, 0, "B", kind="wind"),
]
# Load is 50 MW at A and 150 at B. B has 30 MW of wind and 100 from the line, so DEAR gives 20.
GRID = [rtd_only(timezone="UTC"), network(BUSES, line("AB", 100)), FLEET]
LOG = [GRID, forecast([200, 200], area="main"), forecast([30, 30], resource="WIND")]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def changed(case, log=LOG):
    path = write_jsonl(Path("log.jsonl"), log)
    what_if = read_study({"cases": {"it": case}}, [path], {})["it"]
    return [parse_event(dump_event(one)) for one in changed_by(what_if.changes, parse(log))]


def outcome(case, log=LOG, interval=0):
    tables = replay(changed(case, log))
    awards, prices = (tables.rows(name, interval_start=5 * interval, binding=True) for name in ("awards", "prices"))
    return {row["resource"]: row["mw"] for row in awards} | {row["bus"]: row["lmp"] for row in prices}


@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        ({"what": "load", "by": 1.1}, {"CHEAP": 155, "DEAR": 35}),
        ({"what": "load", "bus": "B", "by": 1.2}, {"CHEAP": 150, "DEAR": 50}),
        ({"what": "load", "bus": ["A"], "by": 0}, {"CHEAP": 100, "DEAR": 20}),
        ({"what": "bids", "resource": "DEAR", "by": 1.2}, {"A": 20, "B": 60}),
        ({"what": "bids", "technology": "coal", "by": 2}, {"A": 40, "B": 50}),
        ({"what": "bids", "bus": "B", "by": 100}, {"A": 20, "B": 1000}),  # the cap
        ({"what": "wind", "by": 1.5}, {"WIND": 45, "DEAR": 5}),  # above its 40 MW
        ({"what": "wind", "by": 0}, {"WIND": 0, "DEAR": 50}),
        ({"what": "limits", "branch": "AB", "by": 0.5}, {"CHEAP": 100, "DEAR": 70}),
        ({"what": "limits", "resource": "CHEAP", "by": 0.2}, {"CHEAP": 100, "DEAR": 70}),
    ],
)
def test_scaling(scale, expected):
    found = outcome({"scale": [scale]})
    assert {name: found[name] for name in expected} == near(expected)


def test_errors_demand_bids_and_commitment_costs_scale():
    errors = {"error_mw": [10, None], "forecast_mw": [100, 100]}
    more = [
        event("history", run="RTD", area="main", start=-9000, load=errors, wind=errors),
        event("rules", day_ahead={"design": "sequential"}),
        event("demand_bid", party="P", area="main", start=0, energy=[[80, 90]], self_schedule_mw=40),
        bid("DEAR", [[500, 50]], min_load_cost=7, startup_cost=30, hot_startup_costs=[[60, 10]]),
    ]
    scales = [{"what": "load", "bus": "B", "by": 2}, {"what": "wind", "by": 3}, {"what": "commitment_costs", "by": 2}]
    last = {one.type: one for one in changed({"scale": scales}, [LOG, more])}
    assert (last["history"].load.error_mw, last["history"].wind.forecast_mw) == ((17.5, None), (300, 300))
    assert (last["demand_bid"].energy, last["demand_bid"].self_schedule_mw) == (((140, 90),), 70)
    assert (last["bid"].energy, last["bid"].min_load_cost, last["bid"].hot_startup_costs) == (
        ((500, 50),),
        14,
        ((60, 20),),
    )


def test_things_taken_out():
    case = {"outages": [{"branch": "AB", "start": time(5)[:16].replace("T", " ")}], "remove": "WIND"}
    assert (outcome(case)["DEAR"], outcome(case, interval=1)["DEAR"]) == near((50, 150))


def test_a_cases_tables_and_events_win_over_the_logs_later_bids():
    Path("own").mkdir()
    Path("own/bids.csv").write_text("resource,mw,price\nDEAR,500,70\nNEW,5,1\n")
    Path("own/resources.csv").write_text("id,bus,pmax_mw\nNEW,B,5\n")
    events = [{"type": "forecast", "resource": "WIND", "start": time(0), "step_min": 60, "mw": [10]}]
    later = [bid("DEAR", [[500, 55]], at=-200, start=0), forecast([35, 35], resource="WIND", at=-20)]
    found = outcome({"logs": ["own"], "events": events}, [LOG, later])
    assert (found["B"], found["NEW"], found["DEAR"]) == near((70, 5, 35))


def test_tables_without_a_network_join_a_dated_log(cli):
    write_jsonl(Path("log.jsonl"), LOG)
    Path("bids.csv").write_text("resource,mw,price\nDEAR,500,70\nNEW,5,1\n")
    Path("resources.csv").write_text("id,bus,pmax_mw\nNEW,B,5\n")
    assert cli("import", "tables", "bids.csv", "resources.csv", "--no-network", "-o", "extra.jsonl").status == 0
    results = flexreplay.replay(["log.jsonl", "extra.jsonl"])
    assert results.binding("prices")["lmp"].max() == near(70)
    assert results.binding("awards").filter(resource="NEW")["mw"].to_list() == near([5, 5])


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ('scale = [{what = "bids", resource = "DEER", by = 2}]', "scale[0].resource: unknown resource 'DEER'; did you"),
        ('scale = [{what = "wind", bus = ["A", "B"], by = 2}]', "scale[0].bus: 'A' matches no wind resource"),
        ('scale = [{what = "solar", by = 2}]', "scale[0]: the log has no solar resource"),
        ('scale = [{what = "load", by = "3%"}]', "scale[0].by: should be a valid number"),
        ("scales = []", "scales: unknown field; did you mean 'scale'?"),
        ('settings = {"frp.desing" = "zonal"}', "settings: unknown setting 'frp.desing'"),
        ('outages = [{branch = "BA"}]', "outages[0].branch: unknown branch 'BA'"),
        ('outages = [{branch = "AB", start = "noon"}]', "outages[0].start: 'noon' is not"),
        ('logs = ["none.jsonl"]', "logs[0]: sub/none.jsonl: no such file"),
        ('events = [{type = "resource", id = "X", bus = "C", pmax_mw = 1}]', "events[0]: bus: unknown bus 'C'"),
    ],
)
def test_a_fault_is_named_before_anything_is_cleared(case, said):
    logs, study = [write_jsonl(Path("log.jsonl"), LOG)], Path("sub/study.toml")
    study.parent.mkdir()
    study.write_text(f"[cases.base]\n[cases.it]\n{case}\n", encoding="utf-16")
    with pytest.raises(InputError) as raised:
        compare_rules(logs, Path("out"), read_study(study, logs, {}), executor=in_process)
    assert (f"{study}: case it: {said}" in str(raised.value), Path("out").exists()) == (True, False), raised.value


def in_process(replays):
    return (step for one in replays for step in run_case(one))


def compared(logs, by, **options):
    """Return the RTD bid costs of the base and of scaled load, and the replays that were cleared."""
    steps, study = [], {"cases": {"base": {}, "hot": {"scale": {"what": "load", "by": by}}}}
    cases = read_study(study, logs, {})
    rows = compare_rules(logs, Path("out"), cases, executor=in_process, on_step=steps.append, **options)
    return [row["bid_cost"] for row in rows], [step.case for step in steps if step.news == "finished"]


def test_days_are_cleared_apart_and_only_changes_are_redone():
    midnight = -(T0.hour * 60 + T0.minute) + 1440
    market = [rtd_only(timezone="UTC"), network(), unit("G", 500, 12)]
    long = write_jsonl(Path("long.jsonl"), market, load([100, 200], start=midnight - 5))
    first, second = (time(midnight + offset)[:10] for offset in (-5, 0))
    costs, cleared = compared([long], 1.5, each_day=True)
    assert (costs, len(cleared)) == (near([300, 450]), 4)
    assert flexreplay.audit(f"out/hot/days/{second}").passed
    with pytest.raises(InputError, match="other logs; add --force"):
        compared([long], 2, each_day=True)
    assert compared([long], 2, each_day=True, force=True) == (near([300, 600]), [f"hot, {first}", f"hot, {second}"])
    assert len(list(Path(f"out/hot/days/{first}").glob("case-*"))) == 1

    own = [
        [rtd_only(timezone="UTC"), network(), unit("G", 500, price), load([100], start=at)]
        for price, at in ((12, 0), (24, 2880))
    ]
    logs = [write_jsonl(Path(f"{number}.jsonl"), log) for number, log in enumerate(own)]
    assert compared(logs, 2, each_day=True, force=True)[0] == near([300, 600])


def test_a_what_if_starts_from_a_kept_state():
    # G climbs 1 MW an interval from 0, so a window that started cold would not find it at 37 MW.
    fleet = [unit("G", 500, 10, ramp_mw_per_min=0.2, mw=0, since=-5), unit("PEAK", 500, 60)]
    log = write_jsonl(Path("log.jsonl"), rtd_only(), network(), fleet, load([100] * 38))
    day = flexreplay.replay(log, "day", keep_states=True)
    scales = [{"what": "load", "by": 1.5}, {"what": "bids", "resource": "PEAK", "by": 2}]
    study = {"settings": {"start": time(180), "end": time(190)}, "cases": {"base": {}, "it": {"scale": scales}}}
    cases = flexreplay.compare(log, study=study, from_results=day, jobs=1).cases
    in_day = day.binding("awards").tail(4)
    assert cases["base"].binding("awards").equals(in_day)
    slow, peak = (in_day.filter(resource=name)["mw"] for name in ("G", "PEAK"))
    assert 30 < slow[0] < 40
    assert cases["it"].binding("awards").filter(resource="PEAK")["mw"].to_list() == near((peak + 50).to_list())
    assert cases["it"].binding("prices")["lmp"].to_list() == near([120, 120])


def test_midway_sends_nothing_again_that_is_unchanged():
    assert list(Midway((), T0)(parse(LOG))) == parse(LOG)
