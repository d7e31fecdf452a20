"""Work that release 0.1 left unfinished goes on: a saved market, a replay, a shadow and the service."""

import json
import sqlite3
import zipfile
from base64 import b64decode
from contextlib import closing
from pathlib import Path

import pytest
import zstandard

from clearing.market import STATE_VERSION, Market
from clearing.runs.runner import Runner
from schemas.settings import PRESETS
from streams.driving import drive, drive_to_end
from streams.kafka.checkpoints import Checkpoint
from streams.kafka.client.topics import ensure_topics
from streams.replay.checkpoints import RESUME_FORMAT
from streams.replay.result_bytes import load_result
from streams.tables.formats import FIRST_COLUMNS
from streams.tables.writer import TableWriter
from tests.releases.samples import NOTICE, STOP_MIN, assert_rows_kept, assert_whole_hour, unpack
from tests.streams.kafka.harness import rows
from tests.support import Tables, clock, minutes, near, parse

RESUME = ("replay", "log.jsonl", "--out", "interrupted", "--preset", "caiso-2022", "--format", "csv")


def released_rows(folder):
    return {table: rows(folder, table) for table in FIRST_COLUMNS}


@pytest.mark.parametrize(("sample", "log"), [("market", "log.jsonl"), ("tested_market", "longer.jsonl")])
def test_a_saved_market_goes_on(tmp_path, sample, log):
    unpack(sample, tmp_path)
    events = parse([json.loads(line) for line in (tmp_path / log).read_text().splitlines()])
    saved = json.loads((tmp_path / "market.json").read_text())
    market = Market.restore({name: b64decode(part) for name, part in saved["parts"].items()})
    steps = [step for event in events[saved["events_applied"] :] for step in drive(market, event)]
    out = Tables(step.result for step in [*steps, *drive_to_end(market)])
    assert out.column("runs", "interval_start", run="RTD") == list(range(STOP_MIN + 5, 60, 5))
    assert out.lmp("A", run="RTD") + out.lmp("B", run="RTD") == near([30] * 7 + [45] * 7)
    assert out.mw("slow", run="RTD") == near(list(range(130, 165, 5)))
    assert min(out.column("settlement", "interval_start", run="RTD")) == 0  # positions from before the save


def checkpointed_rows(folder):
    data = next(Path("interrupted/.resume").glob("*.results")).read_bytes()
    with TableWriter(folder, "csv") as tables:
        while data:
            end = 8 + int.from_bytes(data[:8])
            for block in load_result(zstandard.decompress(data[8:end])).blocks:
                tables.write(block)
            data = data[end:]
    return released_rows(folder)


def test_an_interrupted_replay_resumes(cli, tmp_path, monkeypatch):
    unpack("interrupted", tmp_path)
    before, cleared, run = checkpointed_rows(tmp_path / "before"), [], Runner.run
    monkeypatch.setattr(
        Runner, "run", lambda self, horizon, *rest: cleared.append(horizon) or run(self, horizon, *rest)
    )
    monkeypatch.setitem(PRESETS, "caiso-2022", {**PRESETS["caiso-2022"], "frp.curve_segments": 10})  # it gains a key
    status, _, err = cli(*RESUME)
    assert (status, NOTICE in " ".join(err.split())) == (0, True), err
    assert [minutes(h.binding_start_s) for h in cleared if h.run == "RTD"] == list(range(STOP_MIN + 5, 60, 5))
    assert_rows_kept(before, tmp_path / "interrupted")
    assert_whole_hour("interrupted")
    record = json.loads(Path("interrupted/replay.json").read_text())
    assert (record["earlier_versions"], record["version"]) == (["0.1.0"], "9.9.9")


@pytest.mark.parametrize(
    ("member", "change", "named"),
    [
        ("position", {"format": RESUME_FORMAT + 1}, f"checkpoint format {RESUME_FORMAT + 1}, newer than"),
        ("0", {"version": STATE_VERSION + 1}, f"market state format {STATE_VERSION + 1}, newer than"),
    ],
)
def test_an_interrupted_replay_of_a_newer_format_is_refused_and_kept(cli, tmp_path, member, change, named):
    unpack("interrupted", tmp_path)
    state = next(Path("interrupted/.resume").glob("*.state"))
    with zipfile.ZipFile(state) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = json.dumps(json.loads(members[member]) | change)
    with zipfile.ZipFile(state, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    stored = state.read_bytes()
    status, _, err = cli(*RESUME)
    assert (status, named in " ".join(err.split())) == (2, True), err
    assert state.read_bytes() == stored


def test_a_shadow_goes_on(rig, tmp_path, caplog):
    unpack("shadow", tmp_path)
    before, events = released_rows(rig.out), (rig.out / "events.jsonl").read_bytes()
    said = rig.once(40, "--preset", "caiso-2022").err + caplog.text
    assert NOTICE in said
    assert "cleared again" not in said
    assert_rows_kept(before, rig.out)
    assert (rig.out / "events.jsonl").read_bytes().startswith(events)
    assert len(rig.events("resource")) == 2  # the model is not sent again
    assert [row["run"] for row in rows(rig.out, "runs")].count("RTD") == 10
    assert [rig.prices()[start] for start in (30, 35, 40)] == near([35] * 3)  # 150 MW less 10 of solar


def test_a_shadow_of_a_newer_format_is_refused(rig, tmp_path):
    unpack("shadow", tmp_path)
    with closing(sqlite3.connect(rig.out / "state.sqlite")) as database, database:
        newer = json.dumps({"version": STATE_VERSION + 1, "name": "main"}).encode()
        database.execute("UPDATE parts SET value = ? WHERE name = 'market'", (newer,))
    assert f"market state format {STATE_VERSION + 1}, newer than" in " ".join(rig.once(40, status=2).err.split())


def restore_topics(site, path):
    """Transaction markers took offsets too, so each topic that was read is padded to its checkpoint's offset."""
    ensure_topics(site.cluster)
    stored = [json.loads(line) for line in path.read_text().splitlines()]
    with closing(site.cluster.producer()) as producer:

        def send(topic, partition, key, headers, value):
            headers = [(name, text.encode()) for name, text in headers.items()]
            return producer.send(site.cluster.topic(topic), value, key and key.encode(), headers, partition)

        receipts = [send(*place, b64decode(value)) for *place, value in stored]
        for topic, partition, key, _, value in stored:
            if topic.endswith("checkpoints") and json.loads(key)[1:3] == ["", "offsets"]:
                for read, offset in json.loads(zstandard.decompress(b64decode(value))).items():
                    count = sum(row[:2] == [read, partition] for row in stored)
                    receipts += [send(read, partition, None, {}, b"padding") for _ in range(offset - count)]
        for receipt in receipts:
            receipt.get(30)


def test_the_service_goes_on_from_its_topics(site, tmp_path):
    unpack("service", tmp_path)
    restore_topics(site, tmp_path / "topics.jsonl")
    worker = site.serve()
    site.send(clock(60))
    exported = site.export()
    assert_rows_kept(released_rows(tmp_path / "exported"), exported)
    assert_whole_hour(exported)
    assert NOTICE in worker.log.read_text()


def test_an_exported_journal_replays_to_where_the_service_stood(cli, tmp_path):
    unpack("service", tmp_path)
    assert cli("replay", "exported/journal.jsonl", "--out", "again", "--format", "csv").status == 0
    ran = [minutes(row["interval_start"]) for row in rows(tmp_path / "again", "runs") if row["run"] == "RTD"]
    assert ran == list(range(0, STOP_MIN + 5, 5))


def test_a_checkpoint_of_an_older_format_leaves_no_stale_part(monkeypatch):
    records = Checkpoint("checkpoints", 0).replace("main", {"kept": b"1", "dropped": b"2"})
    monkeypatch.setattr("streams.kafka.checkpoints.CHECKPOINT_FORMAT", 99)
    records += Checkpoint("checkpoints", 0, records).replace("main", {"kept": b"1"})
    assert Checkpoint("checkpoints", 0, records).parts == {"main": {"kept": b"1"}}
