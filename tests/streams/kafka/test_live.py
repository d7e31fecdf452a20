"""Live mode against a real broker."""

import json
import time as wall
from datetime import UTC, datetime

import pytest

from streams.kafka.client.topics import home_partition
from tests.streams.kafka.harness import assert_same_tables, eventually, in_market, rows
from tests.streams.kafka.trial import TrappedWorker
from tests.support import T0, clock, load, network, outage, rtd_only, time, unit, write_jsonl

GRACE_S = 2
SPEAKING = ("reference", "bids", "forecasts")


def two_units(start=0):
    return [rtd_only(), network(), unit("G", 100, 20), unit("B", 500, 50), load([80] * 3, start=start)]


def send_clock(site, at, topics, market="main"):
    site.produce((topic, None, json.dumps(clock(at) | {"market": market}).encode()) for topic in topics)


def journal(site):
    return [(json.loads(record.value), record.timestamp / 1000) for record in site.records("journal")]


def test_a_silent_topic_delays_a_run_by_the_grace_period_and_the_journal_replays_exactly(site):
    worker = site.serve("--grace", str(GRACE_S))
    worker.said("ready")
    site.send(two_units(), clock(-10))
    asked_s = wall.time()
    send_clock(site, -7.5, SPEAKING)
    eventually(lambda: worker.metric("flexreplay_runs_total") == 1)
    last, journalled_s = journal(site)[-1]
    assert last == clock(-7.5) | {"silent": ["outages"]}
    assert journalled_s >= asked_s + GRACE_S
    assert worker.metric("flexreplay_silent_topic", topic="outages") == worker.metric("flexreplay_silent_topic") == 1
    for stage in ("sequencer", "engine"):
        lag_s = worker.metric("flexreplay_lag_seconds", stage=stage)
        assert lag_s == pytest.approx(wall.time() - T0.timestamp(), abs=3600)

    late = outage(resource="G", at=-8)
    site.send(late, late, unit("G", 100, 20), clock(15))
    exported = site.export()
    assert [float(row["lmp"]) for row in rows(exported, "prices")] == pytest.approx([20, 50, 50], abs=0.005)
    alerts = [(row["kind"], row["subject"]) for row in rows(exported, "alerts") if row["kind"] != "no_forecast"]
    assert alerts == [("silent_topic", "outages"), ("late_event", "outage")]
    assert [data["original_at"] for data, _ in journal(site) if "original_at" in data] == [time(-8)]
    assert worker.metric("flexreplay_events_total", outcome="duplicate") == 3
    assert worker.metric("flexreplay_silent_topic") == 0
    assert_same_tables(exported, site.replay(exported / "journal.jsonl"))

    # A market in the present goes on by the wall clock, though every topic falls silent.
    now_s = int(wall.time())
    start_s = (now_s // 300 + 2) * 300
    lead_min = (start_s - now_s - 2) / 60
    now, start = (datetime.fromtimestamp(moment_s, UTC).isoformat() for moment_s in (now_s, start_s))
    site.send(in_market("now", two_units(start), rtd_only(**{"rtd.lead_min": lead_min}), clock(now)))
    eventually(lambda: worker.metric("flexreplay_runs_total", market="now") == 1)
    assert wall.time() >= now_s + 2 + GRACE_S
    assert worker.stop() == 0
    exported = site.export(wait=False)
    assert_same_tables(exported, site.replay(exported / "journal.jsonl"))


def test_a_solve_that_overruns_delays_only_its_market_and_sigterm_does_not_wait_for_it(site):
    home = home_partition(b"slow", 8)
    neighbour = next(name for name in map(str, range(99)) if home_partition(name.encode(), 8) == home)
    log = [in_market(name, two_units()) for name in ("slow", neighbour)]
    worker = TrappedWorker([*site.options, "--overrun", "0.5"], site.folder / "trapped.log", "mid-solve - hold")
    site.workers.append(worker)
    worker.said("ready")
    site.send(log[0], in_market("slow", clock(15)))
    worker.said("market 'slow' overruns")
    worker.arm("nowhere - hold")  # holds the solve that it has caught, and catches no more
    site.send(log[1], in_market(neighbour, clock(15)))
    eventually(lambda: worker.metric("flexreplay_runs_total", market=neighbour) == 3)
    assert worker.metric("flexreplay_runs_total", market="slow") == 0
    assert worker.metric("flexreplay_overruns_total", market="slow") == 1
    assert worker.metric("flexreplay_solve_running_seconds", market="slow") > 0.5
    assert worker.stop() == 0
    assert "Traceback" not in worker.log.read_text()

    site.serve()
    whole = write_jsonl(site.folder / "log.jsonl", log)
    assert_same_tables(site.export(), site.replay(whole))
