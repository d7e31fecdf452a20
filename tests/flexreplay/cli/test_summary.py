import math
import re
from datetime import date, timedelta

import pytest

from clearing.book.catalog import Catalog
from flexreplay.figures.tally import Summary
from flexreplay.summary.text import print_summary
from schemas.results import Result
from streams.logs.survey import Outline
from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block
from tests.support import clock, event, load, network, replay, rtd_only, rules, unit, write_jsonl


@pytest.fixture
def summarise(tmp_path, capsys):
    """The summary's lines, with single spaces and no chart."""

    def run(*blocks):
        summary = Summary()
        summary.add(Result("main", "RTD", 0, 0, list(blocks)))
        print_summary(summary, {"main": Outline(Catalog())}, TableWriter(tmp_path))
        return [" ".join(re.sub("[▀-▟]", "", line).split()) for line in capsys.readouterr().out.splitlines()]

    return run


def cleared(minute=0, run="RTD", hour_ending=18, trade_date="2024-07-09", status="optimal", **prices):
    when = {"run": run, "interval_start": T0_S + 60 * minute, "hour_ending": hour_ending, "trade_date": trade_date}
    return [block("runs", status=status, **when), block("prices", **{"bus": "A", "load_mw": 1} | when | prices)]


def test_prices_are_weighted_by_load_and_only_binding_ones_count(summarise):
    lines = summarise(
        *cleared(0, bus=["A", "B", "A"], lmp=[10, 50, 999], load_mw=[300, 100, 1], binding=[True, True, False]),
        *cleared(5, bus=["A", "B"], lmp=[-5, 35], load_mw=[0, 200]),
        *cleared(0, "FMM", lmp=40),
    )
    assert lines[0] == "Cleared 2 RTD and 1 FMM runs"
    assert "2024-07-09 18 25.00 40.00" in lines  # (3,000 + 5,000 + 7,000) / 600
    assert "RTD highest 50.00 at bus B, 2024-07-09 17:00" in lines
    assert "RTD lowest -5.00 at bus A, 2024-07-09 17:05" in lines


@pytest.mark.parametrize("gap", [[], cleared(20, lmp=math.nan, status="failed")])
def test_a_gap_is_not_averaged_as_zero(summarise, gap):
    lines = summarise(*gap, *(item for minute in range(0, 60, 5) if minute != 20 for item in cleared(minute, lmp=30)))
    assert "2024-07-09 18 30.00" in lines
    assert "RTD has prices for 11 of 12 intervals; means leave out the rest" in lines


def test_the_repeated_autumn_hour_stands_where_it_happened(summarise):
    hours = [item for n, hour in enumerate([2, 25, 3]) for item in cleared(60 * n, hour_ending=hour, lmp=n)]
    lines = summarise(*hours)
    first = lines.index("2024-07-09 2 0.00")
    assert lines[first + 1 : first + 4] == ["25 1.00", "3 2.00", "all 1.00"]


@pytest.mark.parametrize(("days", "expected"), [(30, "2024-07-30 15.00"), (92, "2024-09 15.00")])
def test_a_long_replay_is_shown_by_day_or_month(summarise, days, expected):
    blocks = [
        item
        for day in range(days)
        for hour in (1, 2)
        for item in cleared(1440 * day + 60 * hour, "RTD", hour, date(2024, 7, 1) + timedelta(day), lmp=10 * hour)
    ]
    lines = summarise(*blocks)
    assert expected in lines
    assert len(lines) < 60


def test_ramp_prices_and_stranded_ramp(summarise):
    ramp = {"area": ["SYSTEM", "north", "south"], "direction": "up", "requirement_mw": 100}
    lines = summarise(
        *(item for n, price in enumerate([0, 10, 0, 30]) for item in cleared(5 * n, fru_price=price)),
        block("ramp", procured_mw=[100, 60, 40], stranded_mw=[40, 30, 10], **ramp),
        block("ramp", procured_mw=[100, 60, 40], stranded_mw=0, **ramp),
        block("ramp", procured_mw=100, stranded_mw=100, binding=False, **ramp),
        block("alerts", kind="undeliverable_ramp", subject=["AB", "CD", "AB"], mw=[40, 5, 20]),
        block("alerts", kind="shortage", subject="south", mw=[3, 12.5]),
    )
    assert "RTD up 2 of 4 (50%) 20.00 30.00" in lines
    assert "RTD down 0 of 4 (0%) - -" in lines
    assert "RTD up 1 of 4 20% 40.0 40.0 north (75%), south (25%)" in lines
    assert lines.index("AB 2 30.0 40.0") + 1 == lines.index("CD 1 5.0 5.0")
    assert "shortage 2 up to 12.5 MW: south, 2024-07-09 17:00" in lines


def test_why_ramp_was_free_and_what_became_of_it(summarise):
    ramp = {"area": ["SYSTEM", "north", "south"], "direction": "up", "requirement_mw": 100}
    held = {"area": ["north", "south", "south"], "resource_class": ["other", "other", "VER"], "direction": "up"}
    lines = summarise(
        *cleared(0),
        block("ramp", zero_price_cause=["stranded_capacity", "import_capability", "import_capability"], **ramp),
        block("ramp", zero_price_cause=["stranded_capacity", None, "no_requirement"], **ramp),
        block("deployment", deployed_mw=[30, 0, 6], unneeded_mw=[30, 36, 0], congestion_mw=[0, 0, 18], **held),
    )
    assert lines[lines.index("import capability stranded capacity") + 1] == "RTD up 1 2"
    assert "RTD up all 10.0 30% 55% 15% 0% 0%" in lines
    assert "area south 5.0 10% 60% 30% 0% 0%" in lines
    assert "VER 2.0 25% 0% 75% 0% 0%" in lines


def test_only_the_last_sufficiency_test_of_a_quarter_counts(summarise):
    quarters = {"area": "north", "direction": "up", "interval_start": [T0_S, T0_S + 900, T0_S + 1800]}
    tests = [block("sufficiency", passed=passed, **quarters) for passed in ([False, False, True], [True, False, True])]
    assert "area north up failed 1 of 3 quarters" in summarise(*cleared(0), *tests)


def test_names_stay_text(summarise):
    lines = summarise(*cleared(bus="[/red]:smile:\x1b[2J\n", lmp=1))
    assert r"RTD highest 1.00 at bus [/red]:smile:\x1b[2J\n, 2024-07-09 17:00" in lines


def test_published_prices_count_at_their_last_revision_and_gaps_are_left_out(cli, tmp_path):
    """Ours is 20. The errors are -6 (revised from -80) and 2, and the third interval has no published price."""
    prices = [
        event("published_price", run="RTD", location="HUB", start=start, lmp=lmp, at=at)
        for start, lmp, at in ((0, 100, 0), (5, 18, 9000), (0, 26, 9001), (60, 1, 9002))
    ]
    log = write_jsonl(tmp_path / "log.jsonl", rtd_only(), network(), unit("G", 100, 20), load([50] * 3), prices)
    text = " ".join(cli("replay", log, "-o", "out").out.split())
    assert "RTD 2 of 3 2 4.00 -2.00 1 revision;" in text
    assert "one price, which stands for HUB" in text
    assert "1 of 4 published prices gave no row" in text
    assert "RTD has prices for" not in text


@pytest.mark.parametrize(("forecasts_ended", "intervals"), [(False, 2), (True, 1)])
def test_a_missed_run_counts_as_an_interval_whatever_its_alert_says(forecasts_ended, intervals):
    alert = block("alerts", interval_start=T0_S + 300, kind="no_forecast", message="load forecasts end at noon")
    summary = Summary()
    summary.add(Result("main", "RTD", 0, 0, cleared(0)))
    summary.add(Result("main", "RTD", 0, 0, [alert], forecasts_ended))
    assert summary.markets["main"].runs["RTD"].intervals == intervals


def test_the_end_of_forecasts_is_no_missed_run():
    out = replay(rules(rtd={"intervals": 1}), network(), unit("G", 100, 20), load([50] * 3), clock(60))
    summary = Summary()
    for result in out.results:
        summary.add(result)
    assert out.column("alerts", "interval_start", kind="no_forecast") == [15]
    assert summary.markets["main"].runs["RTD"].intervals == 3


def test_an_interval_with_a_price_at_some_bus_is_not_also_free(summarise):
    ramp = {"area": ["SYSTEM", "north"], "direction": "up", "requirement_mw": 100}
    lines = summarise(
        *cleared(0, fru_price=10),
        block("ramp", zero_price_cause=["no_opportunity_cost", None], price=[0, 10], highest_price=10, **ramp),
        *cleared(5),
        block("ramp", zero_price_cause="no_opportunity_cost", interval_start=T0_S + 300, **ramp),
    )
    assert "RTD up 1 of 2 (50%) 10.00 10.00" in lines
    assert lines[lines.index("no opportunity cost") + 1] == "RTD up 1"
