"""Faults that no restart cures, against the real broker: each is confined, or else named."""

import json
import urllib.error
import urllib.request

import pytest

from streams.errors import RunError
from streams.kafka.client.records import SPLIT_BYTES
from streams.kafka.client.rereader import Rereader
from streams.kafka.client.sending import send_all
from streams.kafka.client.topics import ensure_topics
from streams.kafka.progress import Progress, progress_records
from tests.streams.kafka.harness import eventually, in_market, rows
from tests.streams.kafka.other_clients import produce, records_of
from tests.streams.kafka.test_other_clients import TWO_UNITS, configure
from tests.support import clock, network


def health(worker):
    url = worker.said(r"http://127\.0\.0\.1:\d+")[0] + "/healthz"
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_good_markets_clear_around_a_flood_and_later_faults_are_named(site):
    ensure_topics(site.cluster)
    flood = [network() | {"market": f"stray {number}"} for number in range(8000)]
    good = {name: in_market(name, TWO_UNITS, clock(10)) for name in ("before", "after", "later")}
    produce(site.cluster, records_of([*good["before"], *flood, *good["after"]]), compression_type="lz4")
    site.produce([("journal", None, b"another program's")])
    worker = site.serve()
    exported = site.export()
    prices = [(row["market"], round(float(row["lmp"]), 2)) for row in rows(exported, "prices")]
    assert sorted(prices) == [("after", 20), ("after", 50), ("before", 20), ("before", 50)]
    progress = Progress(site.cluster, ensure_topics(site.cluster))
    progress.refresh()
    kept = progress.markets("sequencer").keys() - good.keys()
    rejects = rows(exported, "rejects")
    assert len(kept) <= 998
    assert sorted([*kept, *(json.loads(row["event"])["market"] for row in rejects)]) == sorted(
        data["market"] for data in flood
    )
    assert all("limit of 1,000 markets" in row["reason"] for row in rejects)
    assert health(worker) == (
        200,
        f"ok\nsequencer-0 has turned {len(rejects):,} market(s) away, at the limit of --max-markets\n",
    )

    configure(site, {"progress": {"max.message.bytes": "1000"}})
    site.send(good["later"])
    eventually(lambda: health(worker)[0] == 503)
    assert "sequencer-0 has failed 3 times from the same checkpoint" in health(worker)[1]
    configure(site, {"progress": {"max.message.bytes": str(2**20)}})
    eventually(lambda: health(worker)[0] == 200)
    progress.wait(60)
    assert progress.markets("engine").keys() == good.keys()

    # The broker does not check that a header's name is UTF-8, and both of our clients then fail on the batch.
    class Latin1(str):
        def encode(self, *_):
            return b"caf\xe9"

    offset = site.records("outages")[-1].offset + 1
    producer = site.cluster.producer()
    producer.send(site.cluster.topic("outages"), b"{}", headers=[(Latin1("name"), b"")]).get(30)
    producer.close()
    place = f"outages, partition 0: the records from offset {offset} cannot be decoded"
    assert worker.process.wait(30) == 1
    assert place in worker.log.read_text()
    with pytest.raises(RunError, match=place):
        Rereader(site.cluster, 0).read("outages", offset, offset + 1)


def test_progress_of_any_size_is_written_in_pages_and_read_whole(site):
    partitions = ensure_topics(site.cluster)
    progress, producer = Progress(site.cluster, partitions), site.cluster.producer()
    for count in (2000, 900, 1):  # pages that an earlier summary left behind are not read
        markets = {f"{number:\1>200}": {"failure": None} for number in range(count)}
        markets["failed"] = {"failure": "x" * 2**21}
        records = progress_records("engine-0", {"offsets": {}, "markets": markets})
        assert max(len(record.value) for record in records) <= SPLIT_BYTES
        send_all(producer, site.cluster, partitions, records)
        progress.refresh()
        assert progress.markets("engine").keys() == markets.keys()
    producer.close()
