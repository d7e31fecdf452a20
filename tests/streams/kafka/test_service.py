"""The service against a real broker. What it publishes must be what a file replay gives."""

import json
from pathlib import Path

import pytest

from schemas.base import FieldError
from schemas.events import EVENT_TYPES
from streams.kafka.client.topics import ensure_topics, home_partition
from tests.streams.kafka.harness import assert_same_tables, eventually, in_market, rows
from tests.support import bid, clock, flatten, load, network, outage, parse, rtd_only, rules, time, unit, write_jsonl

CASES = Path(__file__).parents[2] / "cases"


def two_units(*load_mw):
    return [rtd_only(), network(), unit("G", 100, 20), unit("B", 500, 50), load(load_mw)]


def prices(folder):
    return [float(row["lmp"]) for row in rows(folder, "prices") if row["binding"] == "true"]


def buildable_cases():
    for path in sorted(CASES.glob("*/events.jsonl")):
        log = in_market(path.parent.name, [json.loads(line) for line in path.read_text().splitlines()])
        try:
            parse(log)
        except FieldError as error:
            if "not built yet" not in error.reason:
                raise
        else:
            yield log


def test_worked_cases_as_markets_shared_by_two_workers(site):
    cases = list(buildable_cases())
    log = write_jsonl(site.folder / "cases.jsonl", cases)
    first, second = site.serve(), site.serve()
    eventually(lambda: {first.metric("flexreplay_partitions"), second.metric("flexreplay_partitions")} == {4, 5})
    site.publish(log)

    for format in ("csv", "parquet"):
        assert_same_tables(site.export(format), site.replay(log, format=format), format)
    exported = site.export()
    assert len({row["market"] for row in rows(exported, "runs")}) == len(cases) >= 13
    assert_same_tables(exported, site.replay(exported / "journal.jsonl"))
    shares = [worker.metric("flexreplay_runs_total") for worker in (first, second)]
    assert min(shares) > 0
    assert sum(shares) == len(rows(exported, "runs"))


def test_a_log_published_twice_before_the_service_starts_with_its_own_settings(site):
    revised = [bid("G", [[100, 30]]), bid("G", [[100, 20]])]  # with the first bid: A, B, A
    log = write_jsonl(site.folder / "log.jsonl", two_units(80, 150, 90), revised, rules(at=-60, rtd={"intervals": 3}))
    site.publish(log)
    worker = site.serve("--set", "rtd.intervals=2")
    exported = site.export()
    assert prices(exported) == pytest.approx([20, 50, 20], abs=0.005)
    assert [row["intervals"] for row in rows(exported, "runs")][:2] == ["2", "2"]
    assert_same_tables(exported, site.replay(log, "--set", "rtd.intervals=2"))
    assert_same_tables(exported, site.replay(exported / "journal.jsonl"))

    site.publish(log)
    assert (site.export() / "journal.jsonl").read_bytes() == (exported / "journal.jsonl").read_bytes()
    assert worker.metric("flexreplay_events_total", outcome="duplicate") == len(log.read_text().splitlines())
    assert worker.metric("flexreplay_lmp_dollars_per_mwh", run="RTD") == pytest.approx(20, abs=0.005)

    record = json.loads(site.records("awards")[0].value)
    assert (record["market"], record["run_at"], record["interval_start"]) == ("main", time(-7.5), time(0))
    assert dict(zip(record["resource"], record["mw"], strict=True)) == pytest.approx({"G": 80, "B": 0})


def test_another_producer_with_no_keys_bad_records_and_a_late_event(site):
    bad = [
        ("bids", None, b"\xff not JSON"),
        ("bids", b"main", None),
        ("bids", None, b"[" * 100_000),
        ("bids", None, json.dumps(bid("nobody", [[10, 20]])).encode()),
        ("bids", b"west", json.dumps(clock(600)).encode()),
        ("outages", None, json.dumps(bid("G", [[100, 1]])).encode()),
    ]
    site.produce(bad)  # the broker creates these two topics, with its own defaults
    site.serve().said("ready")
    site.send(two_units(80, 80, 80), clock(-7.5), compression_type="zstd")
    assert prices(site.export()) == pytest.approx([20], abs=0.005)

    site.send(outage(resource="G", at=-30))
    [alert] = rows(site.export(), "alerts")
    assert alert["kind"] == "late_event"
    site.send(clock(15))
    exported = site.export()
    assert prices(exported) == pytest.approx([20, 50, 50], abs=0.005)
    assert_same_tables(exported, site.replay(exported / "journal.jsonl"))
    rejects = {row["event"]: (row["source"], row["field"]) for row in rows(exported, "rejects")}
    bids, outages = (f"{site.cluster.topic(topic)}/0" for topic in ("bids", "outages"))
    sent = [(value or b"").decode(errors="backslashreplace") for *_, value in bad]
    assert [rejects[text] for text in sent] == [
        *[(bids, "")] * 3,
        (bids, "resource"),
        (bids, "market"),
        (outages, "type"),
    ]


def test_records_in_another_partition_than_their_markets_are_moved(site):
    with site.cluster.admin() as admin:
        admin.create_topics({site.cluster.topic("bids"): {"num_partitions": 3}}, wait_for_metadata=True)
    assert ensure_topics(site.cluster)["reference"] == 3
    elsewhere = (home_partition(b"main", 3) + 1) % 3
    site.produce(
        (topic, b"main", json.dumps(data).encode(), elsewhere)
        for data in flatten(two_units(80, 150), clock(10))
        for topic in EVENT_TYPES[data["type"]].topics
    )
    site.serve()
    assert prices(site.export()) == pytest.approx([20, 50], abs=0.005)


def test_a_network_and_results_beyond_the_default_record_size(site):
    names = ["A", *(f"bus {number:05} {'x' * 150}" for number in range(7000))]
    branches = [{"id": f"L{n}", "from": names[n // 2], "to": names[n], "x": 0.1} for n in range(1, len(names))]
    log = write_jsonl(site.folder / "log.jsonl", rtd_only(), network(names, *branches), unit("G", 100, 20), load([80]))
    site.serve()
    site.publish(log, "--speed", 3000)
    exported = site.export()
    assert prices(exported) == pytest.approx([20] * len(names), abs=0.005)
    assert_same_tables(exported, site.replay(log))
    assert max(len(record.value) for record in site.records("journal")) > 3 * 2**20
    assert len(site.records("prices")) > 1


def test_a_restart_resumes_from_the_checkpoint_and_refuses_lost_input(site):
    slow = unit("G", 200, 20, ramp_mw_per_min=2, mw=100)  # climbs 10 MW a run, so lost state would show
    events = [rtd_only(), network(), slow, unit("B", 500, 50), load([300] * 6), outage(20, resource="G", at=10)]
    first = site.serve()
    first.said("ready")
    site.send(events, clock(2.5), key=b"main")
    halfway = site.export()
    assert_same_tables(halfway, site.replay(halfway / "journal.jsonl"))
    assert first.stop() == 0

    site.send(clock(30), key=b"main")
    second = site.serve()
    exported = site.export()
    output_mw = [float(row["mw"]) for row in rows(exported, "awards") if row["resource"] == "G"]
    assert output_mw == pytest.approx([110, 120, 130, 140, 0, 0])
    assert_same_tables(exported, site.replay(write_jsonl(site.folder / "log.jsonl", events)))
    assert len(site.records("runs")) == 6
    assert second.metric("flexreplay_runs_total") == 3
    assert second.stop() == 0

    site.send(clock(40), key=b"main")
    with site.cluster.admin() as admin:
        admin.delete_records({key: span.stop for key, span in site.cluster.offsets({"bids": range(1)}).items()})
    third = site.serve()
    third.said(r"error: .*bids, partition 0: the checkpoint is at offset 4, but the topic now runs from 5")
    assert third.process.wait(30) == 1
