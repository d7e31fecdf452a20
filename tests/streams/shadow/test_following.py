import json
import re

import httpx
import pytest

from tests.streams.kafka.harness import rows
from tests.streams.shadow.oasis_server import DAY, T0, at
from tests.streams.shadow.rig import EARLY, MODEL, minute
from tests.support import write_jsonl


def test_a_past_span_clears_on_the_forecasts_that_its_runs_had(rig):
    rig.once(600, "--end", at(30))
    assert rig.prices() == dict.fromkeys(range(0, 30, 5), 35)
    assert rig.prices("FMM") == {0: 20, 15: 20}
    published = rig.events("published_price", run="RTD")
    assert [(minute(price["start"]), minute(price["at"])) for price in published] == [
        (start, start + 5) for start in range(0, 30, 5)
    ]
    assert sorted((row["run"], float(row["published_lmp"])) for row in rows(rig.out, "divergence")) == (
        [("FMM", 22)] * 2 + [("RTD", 31)] * 6
    )
    rig.assert_sound()


def test_live_rows_are_dated_when_seen_and_results_can_be_read_meanwhile(rig, caplog):
    meanwhile = {}

    def look():
        url = re.search(r"http://127\.0\.0\.1:\d+/metrics", caplog.text)[0]
        meanwhile.update(prices=rig.prices(), metrics=httpx.get(url, trust_env=False).text)

    rig.clock.alarms[20] = look
    rig.oasis.changed["load RTD", 20] = 160
    rig.run("--end", at(30))
    (seen,) = rig.events("forecast", mw=[160])
    assert 17.5 <= minute(seen["at"]) <= 20.5
    # OASIS shows RTD's forecast after our run has started, so that has only FMM's 90 MW.
    assert rig.prices() == {0: 35} | dict.fromkeys(range(5, 30, 5), 20)
    assert list(meanwhile["prices"]) == [0, 5, 10, 15, 20, 25]
    assert 'flexreplay_lmp_dollars_per_mwh{area="main",market="main",run="RTD"} 20.0' in meanwhile["metrics"]
    assert 'flexreplay_oasis_requests_total{feed="prices-rtd",outcome="ok"}' in meanwhile["metrics"]
    assert len(rig.oasis.asked("load DAM")) == 1
    rig.assert_sound()


def test_downtime_is_filled_and_its_runs_clear(rig):
    rig.once(10)
    rig.once(100)
    assert list(rig.prices()) == list(range(0, 110, 5))
    assert {rig.prices()[start] for start in range(20, 100, 5)} == {35}
    assert [minute(price["start"]) for price in rig.events("published_price", run="RTD")] == list(range(0, 100, 5))
    assert not rows(rig.out, "alerts")
    rig.assert_sound()


def test_revisions_are_dated_when_seen_and_may_go_back(rig):
    rig.once(20, logs=[])
    rig.oasis.changed["price RTD", 5] = 44
    rig.once(300, logs=[])
    rig.oasis.changed.clear()
    rig.once(310, logs=[])
    said = [(int(minute(e["at"])), e["lmp"]) for e in rig.events("published_price", run="RTD", start=at(5))]
    assert said == [(10, 31), (300, 44), (310, 31)]


def test_a_revised_day_ahead_forecast_does_not_hide_a_finer_one(rig):
    rig.once(10)
    rig.oasis.changed["load DAM", 0] = 70
    rig.once(15)
    (revised,) = [event for event in rig.events("forecast") if 70 in event["mw"]]
    assert (revised["start"], revised["mw"]) == (at(45), [70] * 3)  # FMM has published up to minute 45
    rig.assert_sound()


@pytest.mark.parametrize(("coarse", "fine", "run"), [("RTPD", "RTD", "RTD"), ("DAM", "RTPD", "FMM")])
def test_a_coarse_forecast_revised_to_equal_a_finer_one_does_not_delay_it(rig, coarse, fine, run):
    rig.oasis.values |= {"load RTD": None, f"load {fine}": 150}
    rig.once(10)
    rig.oasis.values[f"load {coarse}"] = 150
    rig.once(100)
    assert {rig.prices(run)[start] for start in {"RTD": range(20, 100, 5), "FMM": range(60, 120, 15)}[run]} == {35}
    rig.assert_sound()


def test_a_missing_row_stays_missing_until_it_comes(rig):
    rig.oasis.changed = {("price RTD", 5): None, ("load RTD", 10): None}
    rig.once(20)
    assert [minute(price["start"]) for price in rig.events("published_price", run="RTD")] == [0, 10, 15]
    assert [rig.prices()[start] for start in (5, 10, 15)] == [35, 20, 35]
    rig.oasis.changed.clear()
    rig.once(22)
    assert [minute(price["start"]) for price in rig.events("published_price", run="RTD")] == [0, 10, 15, 5]
    rig.assert_sound()


def test_weeks_of_many_nodes_keep_within_the_limits(rig):
    rig.oasis.values = {}
    rig.oasis.changed = {("price RTD", day * 1440): day for day in range(40)}
    nodes = ",".join(f"N{number}" for number in range(22))
    rig.once(40 * 1440, "--node", nodes, "--review-days", 45, logs=[])
    rig.once(40 * 1440 + 5, "--node", nodes, "--review-days", 45, logs=[])
    assert len(rig.events("published_price")) == 40 * 23
    asked = rig.oasis.asked("price RTD")
    assert max(len(request["nodes"]) for request in asked) == 10
    assert max(request["span_s"][1] - request["span_s"][0] for request in asked) == 30 * DAY


def test_every_reply_is_archived_and_imports(rig):
    rig.oasis.faults["load RTD"] = ["cut zip"]
    rig.once(20)
    day = rig.out / "fetched" / "2024-07-10"
    index = [json.loads(line) for line in (day / "requests.jsonl").read_text().splitlines()]
    assert len(index) == len(rig.oasis.requests) == 9
    assert all((day / entry["file"]).is_file() for entry in index)
    assert rig.cli("import", "oasis", *day.glob("*.zip"), "-o", "again.jsonl").status == 0


def test_a_map_ties_names_and_those_left_out_are_listed(rig):
    renamed = json.loads(json.dumps(MODEL).replace("NP15 Solar", "PV"))
    logs = [write_jsonl(rig.folder / "renamed.jsonl", *renamed)]
    said = rig.once(10, logs=logs).err
    assert "the model has no resource NP15 Solar" in said
    assert "AVA" in said
    (rig.folder / "map.csv").write_text("kind,outside,model\nresource,NP15 Solar,PV\nnode,HUB,main\n")
    rig.once(20, "--map", "map.csv", logs=logs)
    assert rig.events("forecast", resource="PV")
    assert len(rig.events("published_price", run="RTD", location="main")) == 4
    rig.assert_sound()


def test_model_events_wait_for_their_time_and_new_ones_join_at_a_restart(rig):
    bid = {"type": "bid", "at": at(12), "resource": "G", "start": at(120), "energy": [[200, 50]]}
    outage = {"type": "outage", "at": EARLY, "id": "O", "resource": "NP15 Solar", "start": at(0)}
    logs = [write_jsonl(rig.folder / "more.jsonl", *MODEL, bid)]
    rig.once(10, logs=logs)
    assert not rig.events("bid", start=at(120))
    rig.once(11, logs=[*logs, write_jsonl(rig.folder / "outage.jsonl", outage)])
    rig.once(120, logs=[])
    assert (rig.prices()[115], rig.prices()[120]) == (35, 50)
    assert [event["original_at"] for event in rig.events("outage")] == [EARLY]
    rig.assert_sound()


def test_settings_go_into_the_log_and_are_kept(rig):
    rig.once(10, "--set", "fmm.enabled=false")
    rig.once(30)
    assert not rig.prices("FMM")
    assert "began with the settings" in rig.once(31, "--set", "rtd.intervals=3", status=2).err
    assert "began at 2024-07-10T19:00:00Z" in rig.run("--start", at(5), status=2).err
    rig.assert_sound()


def test_a_clock_that_was_set_back_adds_nothing(rig):
    rig.once(20)
    before, rig.clock.time_s = rig.events(), T0
    assert "clock is behind" in rig.run("--once", status=1).err
    assert rig.events() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--poll", "nan"], "--poll: should be above 0"),
        (["--rate-limit", "-1"], "--rate-limit: should be from 0"),
        (["--node", "A,,B"], "--node: a name is empty"),
        (["--url", "127.0.0.1/oasisapi"], "--url: should be"),
        (["--end", at(-60)], "--end: is not after the start"),
        (["--out", "model.jsonl"], "cannot be made a folder"),
    ],
)
def test_bad_options_are_named_before_any_request(rig, arguments, message):
    assert message in rig.run("--once", *arguments, status=2).err
    assert not rig.oasis.requests


def test_a_folder_of_other_results_is_left_alone(rig):
    rig.out.mkdir()
    (rig.out / "prices.csv").write_text("mine")
    assert "holds prices.csv" in rig.once(0, status=2).err
    assert (rig.out / "prices.csv").read_text() == "mine"
