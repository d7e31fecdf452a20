"""A study through the service gives the bytes of a local one."""

import pytest

from clearing.book.catalog import Catalog
from flexreplay.comparison import compare_rules
from flexreplay.comparison.replays import Case, run_case
from flexreplay.comparison.service import service_executor
from schemas.codec import dump_event, parse_event
from schemas.events import INPUT_TOPICS
from streams.errors import RunError
from streams.kafka.client.kept_consumers import keeping_consumers
from streams.kafka.client.topics import ensure_topics, home_partition
from streams.kafka.publisher import Publisher
from streams.kafka.remote import service, workforce
from streams.kafka.remote.journal_check import Fingerprint, journal_fault
from streams.kafka.remote.naming import latest_name, next_name
from streams.kafka.remote.pinned_rules import with_pinned_rules
from streams.logs.event_log import MergedLogs
from streams.logs.survey import admitted_events
from streams.versions import package_version
from tests.streams.kafka.harness import eventually, in_market, rows
from tests.support import clock, flatten, load, network, rtd_only, rules, unit, write_jsonl

SLOW = unit("G", 200, 20, ramp_mw_per_min=2, mw=100)
FLEET = [network(), SLOW, unit("B", 500, 50), load([300] * 6)]
CASES = {"base": {}, "far": {"rtd": {"intervals": 3}}}


def in_this_process(cases):
    return (step for case in cases for step in run_case(case))


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_study_on_two_workers(site, monkeypatch):
    log = write_jsonl(site.folder / "log.jsonl", [in_market("east", rtd_only(), FLEET), in_market("west", FLEET)])
    executor = service_executor(site.cluster.broker, site.cluster.prefix)

    def study(out, cases=CASES, executor=executor):
        steps = []
        compare_rules([log], site.folder / out, cases, format="csv", executor=executor, on_step=steps.append)
        return " ".join(step.news for step in steps)

    def input_count():
        return sum(map(len, site.cluster.offsets(dict.fromkeys(INPUT_TOPICS, range(1))).values()))

    with monkeypatch.context() as patch:
        patch.setattr(workforce, "PATIENCE_S", 0)
        with pytest.raises(RunError, match=r"no worker has run.*flexreplay serve"):
            study("nobody")

    # This setting is the default, so it changes only a case that asks for another.
    workers = [site.serve("--set", "bids.floor=-150", "--max-markets", "8") for _ in range(2)]
    study("local", executor=in_this_process)
    eventually(lambda: {worker.metric("flexreplay_partitions") for worker in workers} == {4, 5})

    def send_a_part(self, records, send=Publisher.send):
        send(self, list(records)[:9])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Publisher, "send", send_a_part)
        with pytest.raises(KeyboardInterrupt):
            study("served")
    news = study("served")
    assert "resuming" in news
    assert "sent again" not in news
    assert files(site.folder / "served") == files(site.folder / "local")
    assert all(worker.metric("flexreplay_runs_total") for worker in workers)
    assert sum(worker.metric("flexreplay_events_total", outcome="duplicate") for worker in workers) == 0
    east = [row for row in rows(site.folder / "served/far", "awards") if row["market"] == "east"]
    assert len([row for row in east if row["resource"] == "G"]) == 3 + 3 + 3 + 3 + 2 + 1  # the log asks for 1 a run

    sent = input_count()
    arguments = ["--case", "base", "--case", "far:rtd.intervals=3", "--format", "csv", *site.options]
    assert site.run("compare", log, "--out", "again", *arguments).err.count("resuming") == 4
    assert input_count() == sent
    assert files(site.folder / "again") == files(site.folder / "local")
    site.run("audit", "--results", "again/far")
    site.run("explain", "again/far", "--market", "east", "--interval", east[0]["interval_start"], "--bus", "A")

    def clear(overrides):
        list(executor([Case("odd", [log], site.folder / "odd", overrides)]))

    with pytest.raises(RunError, match=r"case odd: .*settings of its own, so bids\.floor is -150\S* in place of -30"):
        clear({"bids": {"floor": -30}})
    monkeypatch.setattr(service, "package_version", lambda: "9.9")
    with pytest.raises(RunError, match=r"a worker runs flexreplay .* and this is 9\.9"):
        clear({})
    monkeypatch.setattr(service, "package_version", package_version)
    with pytest.raises(RunError, match=r"an event was rejected: .* limit of 8 markets"):
        clear({"rtd": {"intervals": 2}})


def test_a_kept_consumer_waits_for_a_topic_that_it_has_not_met(site):
    ensure_topics(site.cluster)
    with keeping_consumers(site.cluster) as cluster:
        cluster.offsets({"journal": range(1)})
        assert list(cluster.offsets({"journal": range(1), "prices": range(1)}).values()) == [range(0)] * 2


@pytest.mark.parametrize("overrides", [{}, {"end": "2030-01-01T00:00:00Z"}, {"preset": "caiso-2022"}])
def test_pinned_rules_give_the_settings_of_a_replay(tmp_path, overrides):
    days = [f"2024-07-0{day}T00:00:00Z" for day in (1, 2, 3)]
    first, second = rules(preset="caiso-2023", at=-20), rules(at=-10)
    periods = [first | {"start": days[0], "end": days[1]}, second | {"start": days[1], "end": days[2]}]
    with MergedLogs([write_jsonl(tmp_path / "log.jsonl", periods)]) as logs:
        local = {}
        expected = [local["main"].settings for _ in admitted_events(logs, overrides, local, print)]
        served = Catalog()
        for event, settings in zip(with_pinned_rules(logs, overrides, {}), expected, strict=True):
            served.admit(parse_event(dump_event(event)))
            assert served.settings == settings


def test_a_journal_that_differs_from_what_was_sent_is_named():
    log = list(flatten(rtd_only(), FLEET))
    sent = Fingerprint()
    for data in [*log, log[-1]]:  # the sequencer drops a repeat
        sent.add(parse_event(data))

    def fault(*journal):
        return journal_fault(sent, [dump_event(parse_event(data)) for data in flatten(*journal)])

    assert fault(log, clock(30)) is None
    assert "are not the" in fault(log[:-1])
    assert "are not the" in fault(log[:-1], load([301] * 6))
    assert "1 of its events came late" in fault(log[:-1], log[-1] | {"original_at": log[-1]["at"]})
    assert "--grace" in fault(log, clock(30) | {"silent": ["bids"]})
    assert "rtd.intervals is 2 in place of 1" in fault(log, rtd_only(2))


def test_a_name_lands_in_the_partition_asked_for_and_follows_those_taken():
    taken = ["study-a-9", "study-a-10", "study-b-99"]
    for partition in range(8):
        name = next_name("study-a-", taken, partition, 8)
        assert home_partition(name.encode(), 8) == partition
        assert latest_name("study-a-", [*taken, name]) == name not in taken
