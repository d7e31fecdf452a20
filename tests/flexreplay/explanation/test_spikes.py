"""What changed, what ramp was held and what could not help, against arithmetic. Minute 0 is 17:00 in California."""

import ctypes
import json
from itertools import pairwise

import pytest

import flexreplay
from flexreplay.cli import app
from flexreplay.explanation import explain_price
from flexreplay.explanation.price import explain_run
from flexreplay.explanation.question import Question
from flexreplay.explanation.summary import totals
from flexreplay.explanation.text import in_words
from streams.errors import InputError
from tests.clearing.random_logs import odd_log, seeded
from tests.clearing.results.test_explanation import clear
from tests.support import (
    bid,
    event,
    flatten,
    fmm_only,
    forecast,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    rules,
    schedule,
    telemetry,
    time,
    unit,
    write_jsonl,
)

BETWEEN_RUNS = -5
"""After the RTD run for minute 0, and before that for minute 5."""

# SLOW moves 10 MW an interval, and holds all of that as ramp. Load then comes in 25 MW higher, and wind 5 MW lower.
SPIKE = [
    rtd_only(2),
    network(),
    unit("SLOW", 100, 20, mw=50, ramp_mw_per_min=2),
    unit("WIND", 50, 0, kind="wind"),
    forecast([20, 20, 20], resource="WIND"),
    load([70, 70, 70]),
    requirement(10, curve=[[10, 75]]),
    load([95, 95], start=5, at=BETWEEN_RUNS),
    forecast([15, 15], start=5, resource="WIND", at=BETWEEN_RUNS),
]


@pytest.fixture
def explain(tmp_path):
    def ask(*log, minute=0, interval=None, **question):
        place = {} if {"area", "aggregate"} & question.keys() else {"bus": "A"}
        return explain_price([write_jsonl(tmp_path / "log.jsonl", *log)], interval or time(minute), **place | question)

    return ask


def unused(told):
    return dict(totals(((one.resource, one.cause, one.reason), one.mw) for one in told.unused))


def needs(product, mw, area="SYSTEM"):
    return event("capacity_requirement", area=area, product=product, start=0, mw=mw)


def offers(name, product, mw, price):
    return event("capacity_bid", resource=name, product=product, start=-1440, mw=mw, price=price)


def test_a_spike_is_told_in_three_sentences(explain):
    told = explain(SPIKE, interval="2024-07-09 17:05")
    assert told.summary == [
        "The RTD price at bus A for 2024-07-09 17:05 PDT was 1,000.00 $/MWh; the run before had expected 20.00.",
        "Since that run, the net load forecast rose by 30.0 MW (load +25.0, wind -5.0), against 10.0 MW held as "
        "flexible ramp up, of which 10.0 MW was deployed.",
        "Supply fell 20.0 MW short; of the cheaper capacity that did not run, 40.0 MW was ramp-limited.",
    ]
    assert [(one.kind, one.mw) for one in told.changes] == [("load", near(25)), ("wind", near(-5))]
    assert (told.held_ramp.required_mw, told.held_ramp.unbalanced_mw) == near((10, 20))
    assert (told.interval_start, told.interval_start_local) == (time(5), "2024-07-09T17:05:00-07:00")


def test_python_has_it_as_frames():
    told = flexreplay.explain(list(flatten(SPIKE)), time(5), bus="A")
    assert told.expected_price == near(20)
    assert told.unused.select("resource", "from_mw", "mw").rows() == [("SLOW", near(60), near(40))]
    assert told.ramp_awards.select("fate", "mw").rows() == [("deployed", near(10))]
    assert "other changes of dispatch met 0.0, and 20.0 went unserved" in told.text


def test_an_award_is_split_by_what_became_of_it(explain):
    """Of 10 MW above a plan of 50, load calls on 3, and a derate to 57 MW takes the top 3."""
    log = *SPIKE[:-2], load([73, 73], start=5, at=BETWEEN_RUNS)
    told = explain(log, outage(5, resource="SLOW", available_mw=57, at=BETWEEN_RUNS), minute=5)
    assert {one.fate: one.mw for one in told.held_ramp.awards} == near(
        {"deployed": 3, "not_needed": 4, "unavailable": 3}
    )
    assert [(one.kind, one.mw) for one in told.changes] == [("outage", near(-43)), ("load", near(3))]
    assert "outage o1 of SLOW is newly known" in told.summary[1]


def test_foreseen_changes_are_told_apart_from_news(explain):
    units = unit("G", 100, 20), unit("H", 100, 30), unit("P", 40, 10, pmin_mw=10), unit("Q", 30, 5, pmin_mw=10, mw=30)
    known = (
        outage(0, 5, resource="H"),
        outage(5, id="o2", resource="G", available_mw=80),
        bid("G", [[60, 20], [100, 26]], 5),
    )
    commitment = schedule("P", 0, 5, online=False), schedule("P", 5, online=True), schedule("Q", online=True)
    trip = outage(5, id="trip", resource="Q", at=BETWEEN_RUNS)
    told = explain(rtd_only(2), network(), units, known, commitment, trip, load([90, 90, 90]), minute=5)
    assert {(one.kind, one.name, one.foreseen): one.mw for one in told.changes} == near(
        {
            ("outage", "Q", False): -30,
            ("commitment", "Q", False): -30,
            ("outage", "H", True): 100,
            ("outage", "G", True): -20,
            ("bid", "G", True): 40,
            ("commitment", "P", True): 40,
        }
    )
    assert [(one.before, one.after) for one in told.changes if one.kind == "bid"] == [near((20, 26))]


def test_each_cheaper_mw_has_one_cause(explain):
    """DEAR sets $100. MIXED is derated from 100 to 90 MW, can reach 70, and its last 10 MW are bid above the price."""
    mixed = unit("MIXED", 110, [[100, 20], [110, 200]], mw=60, ramp_mw_per_min=2)
    offline = [
        unit("COLD", 50, 30, pmin_mw=10, startup_min=60),
        unit("RESTING", 40, 30, pmin_mw=10, min_down_min=120, mw=0, since=-30),
        unit("SPENT", 35, 30, pmin_mw=10, max_starts_per_day=1, mw=20, since=-120),
        telemetry("SPENT", 0, at=-60, since=-60),
        unit("IDLE", 30, 30, pmin_mw=10),
        unit("COSTLY", 30, 30, pmin_mw=10, min_load_cost=3000),
        [schedule(name, -60, online=False) for name in ("COLD", "RESTING", "SPENT", "IDLE", "COSTLY")],
        unit("OUT", 25, 30, pmin_mw=10),
        outage(resource="OUT", id="o2"),
    ]
    battery = unit("BATTERY", 20, 10, kind="storage", pmin_mw=-20, energy_mwh=40, initial_mwh=1)
    spinner = unit("SPINNER", 50, 25), offers("SPINNER", "spinning", 50, 1), needs("spinning", 15)
    grid = network("AB", line("AB", 10)), unit("FAR", 80, 15, "B"), unit("DEAR", 500, 100)
    told = explain(
        rtd_only(), grid, mixed, outage(resource="MIXED", available_mw=90), offline, battery, spinner, load([300])
    )
    assert unused(told) == near(
        {
            ("MIXED", "offline", "outage"): 10,
            ("MIXED", "ramp_limited", "ramp rate"): 20,
            ("COLD", "offline", "start-up time"): 50,
            ("RESTING", "offline", "minimum down time"): 40,
            ("SPENT", "offline", "daily start limit"): 35,
            ("IDLE", "offline", "not committed"): 30,
            ("OUT", "offline", "outage"): 25,
            ("BATTERY", "stored_energy", "empty"): 20 - 1 * 12,
            ("SPINNER", "held", "spinning"): 15,
            ("FAR", "constraint", "AB"): 70,
        }
    )


def test_an_advisory_price_by_lead_or_by_run(explain):
    for choice in ({"ahead_min": 5}, {"run_at": "2024-07-09 16:52"}, {"run_at": time(-4)}):
        told = explain(SPIKE, minute=5, **choice)
        assert (told.price, told.binding, told.run_at) == (near(20), False, time(-7.5))
    with pytest.raises(InputError, match="has prices only for"):
        explain(SPIKE, minute=10, ahead_min=10)


def test_an_advisory_interval_names_capacity_held_for_ramp(explain):
    """Only CHEAP may hold ramp, so it stays 10 MW below its limit while DEAR runs."""
    units = unit("CHEAP", 100, 20), unit("DEAR", 100, 30, frp=False)
    told = explain(
        rtd_only(3), network(), units, load([150] * 3), requirement(10, curve=[[10, 75]]), minute=5, ahead_min=5
    )
    assert unused(told) == near({("CHEAP", "held", "FRP"): 10})


def test_an_advisory_hub_price_is_the_published_one(explain):
    hub = {"id": "HUB", "weights": {"A": 1, "B": 3}}
    grid = network("AB", line("AB", 10), aggregates=[hub]), unit("GA", 500, 20), unit("GB", 500, 50, "B")
    log = rtd_only(2), grid, load([25, 25]), load([5, 75], "B")
    told = explain(log, minute=5, ahead_min=5, aggregate="HUB")
    published = replay(log).one("aggregate_prices", binding=False)["lmp"]
    assert [told.price, sum(part.amount for part in told.parts), published] == near([0.25 * 20 + 0.75 * 50] * 3)


def test_a_reserve_price_adds_up_the_requirements_that_it_meets(explain):
    """Non-spinning costs B's $3. Spinning costs A's $2 and its lost margin of 50 - 20, so its own row is 32 - 3."""
    units = unit("A", 100, 20), unit("B", 100, 50), offers("A", "spinning", 40, 2), offers("B", "non_spinning", 40, 3)
    log = rtd_only(), network(), units, load([150]), needs("spinning", 10), needs("non_spinning", 5)
    told = explain(log, area="SYSTEM", reserve="spinning")
    assert told.price == near(32) == replay(log).one("capacity_prices", product="spinning")["price"]
    assert {part.name: part.amount for part in told.parts} == near({"SYSTEM spinning": 29, "SYSTEM non_spinning": 3})
    assert [(one.kind, one.name, one.price) for one in told.setters] == [
        ("opportunity_cost", "A", near(32)),
        ("bid", "B", near(3)),
    ]


def test_a_scarce_reserve_and_one_that_rtd_does_not_price(explain):
    market = network(), unit("A", 100, 20), offers("A", "spinning", 4, 2), load([50] * 3), needs("spinning", 10)
    told = explain(fmm_only(), market, run="FMM", reserve="spinning")
    assert (told.setters[0].kind, told.setters[0].mw, told.setters[0].price) == ("penalty", near(6), near(told.price))
    with pytest.raises(InputError, match="use --run FMM"):
        explain(market, reserve="spinning")
    with pytest.raises(InputError, match="no requirement for regulation_down"):
        explain(rtd_only(), market, reserve="regulation-down")


def test_local_time_is_the_markets_own(explain):
    assert explain(SPIKE, rules(timezone="Asia/Kolkata"), interval="2024-07-10 05:35").interval_start == time(5)
    assert explain(SPIKE, interval="2024-07-10 00:05", overrides={"timezone": "UTC"}).interval_start == time(5)
    with pytest.raises(InputError, match=r"ambiguous.*Write 2024-11-03 01:30-07:00 or 2024-11-03 01:30-08:00"):
        explain(SPIKE, interval="2024-11-03 01:30")
    with pytest.raises(InputError, match=r"does not exist in America/Los_Angeles.*before or after"):
        explain(SPIKE, interval="2024-03-10 02:30")


def test_the_report_takes_local_time(tmp_path):
    flexreplay.replay(write_jsonl(tmp_path / "log.jsonl", SPIKE, rules(timezone="+02:00")), tmp_path / "out")
    with pytest.raises(InputError, match="holds 2024-07-10T05:00:00Z"):
        flexreplay.report(tmp_path / "out", tmp_path / "report.html", interval="2024-07-10 07:00")


def test_json_stays_clean_when_c_code_prints(tmp_path, capfd, monkeypatch):
    def noisy(*arguments, **options):
        ctypes.CDLL(None).printf(b"from the solver\n")
        return explain_price(*arguments, **options)

    monkeypatch.setattr("flexreplay.explanation.explain_price", noisy)
    log = write_jsonl(tmp_path / "log.jsonl", SPIKE)
    app(["explain", str(log), "--interval", time(5), "--bus", "A", "--json"], standalone_mode=False)
    out, err = capfd.readouterr()
    assert (json.loads(out)["price"], "from the solver" in err) == (1000, True)


@seeded(6)
def test_no_mw_is_counted_twice_in_unreasonable_logs(seed):
    last = {}
    for cleared in clear(odd_log(seed))[0]:
        horizon, roster = cleared.inputs.horizon, cleared.inputs.roster
        question = Question(horizon.binding_start_s, horizon.run, None, "SYSTEM", None, None)
        told = explain_run("main", cleared, last.get(horizon.run), question)
        last[horizon.run] = cleared
        assert told.summary[0] in in_words(told)
        assert json.loads(json.dumps(told.as_dict(), allow_nan=False))["price"] == told.price
        for at, name in enumerate(roster.names):
            slices = sorted((one.from_mw, one.from_mw + one.mw) for one in told.unused if one.resource == name)
            edges_mw = [
                cleared.output_mw[at, horizon.buffer],
                *(mw for ends in slices for mw in ends),
                roster.pmax_mw[at],
            ]
            assert not slices or all(low <= high + 1e-6 for low, high in pairwise(edges_mw))
        if ramp := told.held_ramp:
            assert sum(one.mw for one in ramp.awards) == near(ramp.held_mw, 0.05 * (1 + len(roster)))
