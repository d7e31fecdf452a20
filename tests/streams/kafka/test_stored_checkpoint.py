"""Checkpoints written by earlier releases must keep opening. Never rewrite a stored one.

When `CHECKPOINT_FORMAT` rises, add one: `test_the_present_format_is_stored` writes it.
"""

import json
from base64 import b64decode, b64encode
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from streams.errors import RunError
from streams.kafka.checkpoints import CHECKPOINT_FORMAT, Checkpoint
from streams.kafka.client.topics import ensure_topics
from streams.kafka.progress import Progress
from tests.streams.kafka.harness import eventually
from tests.support import bid, clock, load, network, outage, requirement, rules, unit

STORED = Path(__file__).with_name("stored")
LOG = [
    rules(rtd={"intervals": 1}, fmm={"intervals": 1}, frp={"design": "zonal", "sufficiency_test": False}),
    network(),
    unit("G", 200, 20, ramp_mw_per_min=2, mw=100),  # climbs 10 MW a run, so lost state would show
    unit("B", 500, 50),
    load([300] * 6),
    requirement(10),
    outage(20, resource="G", at=10),  # still waits in the sequencer
    clock(2.5),
]


def store(site, path):
    progress = Progress(site.cluster, ensure_topics(site.cluster))
    site.send(LOG)
    worker = site.serve()
    progress.wait(90)
    assert worker.stop() == 0
    latest = {
        (topic, record.partition, record.key.decode()): record.value
        for topic in ("sequencer-checkpoints", "checkpoints")
        for record in site.records(topic)
    }
    lines = [json.dumps([*place, b64encode(value).decode()]) for place, value in latest.items() if value is not None]
    path.write_text("\n".join(lines) + "\n")


def test_the_present_format_is_stored(request):
    if not (path := STORED / f"format-{CHECKPOINT_FORMAT}.jsonl").exists():
        store(request.getfixturevalue("site"), path)
        pytest.fail(f"{path.name} was missing and is now written: commit it")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.jsonl")), ids=lambda path: path.stem)
def test_a_stored_checkpoint_resumes_and_a_market_that_fails_stops_no_other(site, path):
    ensure_topics(site.cluster)
    lines = map(json.loads, path.read_text().splitlines())
    stored = [(topic, key.encode(), b64decode(value), partition) for topic, partition, key, value in lines]
    read_already = [
        (topic, None, b"never read again", partition)
        for _, key, value, partition in stored
        if json.loads(key)[1] == ""
        for topic, offset in offsets_in(key, value).items()
        for _ in range(offset)
    ]
    site.produce([*stored, *read_already])
    [partition] = {partition for topic, *_, partition in read_already if topic == "journal"}
    unclearable = json.dumps(bid("nobody", [[1, 1]]) | {"market": "broken"}).encode()
    with closing(site.cluster.producer()) as producer:
        producer.send(site.cluster.topic("journal"), unclearable, b"broken", [("n", b"1")], partition).get(30)

    worker = site.serve()
    eventually(lambda: worker.metric("flexreplay_market_failed", market="broken") == 1)
    site.send(unit("B", 500, 50), clock(30))
    eventually(lambda: worker.metric("flexreplay_runs_total", market="main", run="RTD") == 3)
    awards = [json.loads(record.value) for record in site.records("awards")]
    output_mw = [award["mw"][award["resource"].index("G")] for award in awards if award["run"] == "RTD"]
    assert output_mw == pytest.approx([140, 0, 0])
    assert worker.metric("flexreplay_events_total", outcome="duplicate") == 2
    assert site.records("rejects") == []


def offsets_in(key, value):
    return json.loads(Checkpoint("checkpoints", 0, [SimpleNamespace(key=key, value=value)]).parts[""]["offsets"])


def test_a_checkpoint_of_a_newer_format_is_refused():
    newer = SimpleNamespace(key=json.dumps([CHECKPOINT_FORMAT + 1, "anything"]).encode(), value=b"")
    with pytest.raises(RunError, match=f"has format {CHECKPOINT_FORMAT + 1}, newer than"):
        Checkpoint("checkpoints", 0, [newer])
