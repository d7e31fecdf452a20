"""What docs/guide/streaming.md promises, on a real broker."""

import re
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import flexreplay
from schemas.codec import parse_event
from streams.kafka.client.topics import home_partition
from tests.streams.kafka.harness import assert_same_tables, rows
from tests.support import bid, load, near, network, rtd_only, time, unit, write_jsonl

GUIDE = Path(__file__).parents[3] / "docs/guide/streaming.md"
SYSTEM = [rtd_only(), network(), unit("G", 100, 20)]


def prices_of(folder, market):
    return [float(row["lmp"]) for row in rows(folder, "prices") if row["market"] == market]


def test_the_next_day_and_a_corrected_log(site):
    # The second day defines nothing, and its bid and forecast are known while the first has runs and events to come.
    first = write_jsonl(site.folder / "first.jsonl", SYSTEM, load([80] * 4), load([70], start=15, at=5))
    second = write_jsonl(
        site.folder / "second.jsonl", bid("G", [[100, 30]], start=120, at=2.5), load([60] * 24, start=20, at=2.5)
    )
    site.serve()
    assert "stops short" in site.publish(first, "--until", time(2.5)).out
    assert len(prices_of(site.export(), "main")) == 2  # the runs at -7.5 and -2.5; that at 2.5 must see the second day
    assert site.publish(second).err == ""
    both = site.export()
    assert prices_of(both, "main") == near([20] * 24 + [30] * 4)
    assert_same_tables(both, site.replay(first, second))

    corrected = write_jsonl(site.folder / "corrected.jsonl", SYSTEM[:2], unit("G", 100, 25), load([80] * 4))
    said = site.publish(corrected).err
    assert "'main': 1 event came late (1 bid)" in said
    assert "4 exact repeats" in said
    assert "another --market NAME or --prefix" in said
    assert site.publish(corrected, "--market", "corrected").err == ""
    site.produce([("bids", None, b"{}")])
    said = site.run("export", *site.options, "--out", "out", "--format", "csv", "--wait").err
    assert "'main': 1 event came late (1 bid)" in said
    assert "another --market NAME or --prefix" in said
    assert "1 event rejected" in said
    assert prices_of(site.folder / "out", "main") == prices_of(both, "main")
    assert prices_of(site.folder / "out", "corrected") == near([25] * 4)


def test_publish_counts_late_events_without_a_worker(site):
    site.publish(write_jsonl(site.folder / "first.jsonl", SYSTEM, load([80] * 4)))
    said = site.publish(write_jsonl(site.folder / "second.jsonl", [load([60], start=40, at=at) for at in (20, 21)])).err
    assert f"1 event came late (1 forecast), since its clock was at {time(20)}" in said
    assert f"--until {time(20)}" in said


def test_the_python_examples_and_the_reader(site, monkeypatch):
    monkeypatch.setenv("FLEXREPLAY_KAFKA_INPUT_PARTITIONS", "3")
    broker, prefix = site.cluster.broker, site.cluster.prefix
    guide = GUIDE.read_text().replace("127.0.0.1:9092", broker).replace('prefix="flexreplay"', f'prefix="{prefix}"')
    sending, reading = re.findall(r"```python\n(.*?)```", guide, re.DOTALL)
    with pytest.raises(flexreplay.InputError, match="has no topic"):
        flexreplay.stream_results(broker, "prices", prefix=prefix)
    exec(sending, {})
    places = [(record.key, record.partition) for record in site.records("bids")]
    assert places == [(b"study", home_partition(b"study", 3))] * 2  # the bid and the clock
    site.serve()
    files = flexreplay.read_results(site.export("parquet"))
    exec(reading, names := {})
    assert names["prices"].filter("binding", run="RTD")["lmp"].to_list() == near([35] * 3)
    for table in ("prices", "awards", "runs", "alerts"):
        frames = flexreplay.stream_results(broker, table, prefix=prefix, timezone="America/Los_Angeles")
        assert_frame_equal(pl.concat([files[table].clear(), *frames]), files[table])

    coming = flexreplay.stream_results(broker, "prices", prefix=prefix, start="now", follow=True, idle_s=60)
    with flexreplay.Producer(broker, prefix=prefix, market="other") as producer:
        with pytest.raises(flexreplay.InputError, match=r"events\[1\]: mw"):
            producer.send([load([50]), load([float("nan")])])
        with pytest.raises(flexreplay.InputError, match="clock: at"):
            producer.clock("2024-07-10T00:00:00")
        assert {record.key for record in site.records("forecasts")} == {b"study"}
        producer.send(parse_event(data) for data in [rtd_only(), network(), *unit("G", 100, 20), load([80])])
        producer.clock(time(5))
        assert next(coming).select("market", "lmp").rows() == [("other", near(20))]
        with pytest.warns(RuntimeWarning, match="1 event sent behind"):
            producer.send(load([70]))
    coming.close()
    study = flexreplay.stream_results(broker, "prices", prefix=prefix, market="study")
    assert_frame_equal(pl.concat(study), files["prices"].drop("interval_start_local"))
