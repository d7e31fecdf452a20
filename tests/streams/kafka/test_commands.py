"""What publish, export and serve say when they cannot do their work."""

import socket

import pytest

from streams.kafka.client import cluster
from streams.kafka.client.topics import find_topics
from tests.streams.kafka.harness import rows
from tests.support import bid, load, network, rtd_only, unit, write_jsonl

LOG = [rtd_only(), network(), unit("G", 100, 20), load([80])]


@pytest.mark.parametrize("command", [["serve", "--port", "0"], ["publish", "log.jsonl"], ["export", "--out", "out"]])
def test_an_unreachable_broker(cli, tmp_path, monkeypatch, command):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    write_jsonl(tmp_path / "log.jsonl", LOG)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        outcome = cli(*command, "--broker", address)
    assert outcome.status == 1
    assert f"no Kafka broker answers at {address}" in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("broker", "prefix"), [("127.0.0.1", "p"), ("127.0.0.1:99999", "p"), ("127.0.0.1:1", "a b")])
def test_a_misspelt_address_or_prefix(cli, broker, prefix):
    assert cli("export", "--out", "out", "--broker", broker, "--prefix", prefix).status == 2


def test_bad_lines_stop_publish_unless_skipped_and_export_waits_in_vain_for_no_service(site):
    log = write_jsonl(site.folder / "log.jsonl", LOG, bid("H", [[10, 20]]))
    refused = site.cli("publish", log, *site.options)
    assert refused.status == 2
    assert f"{log}:6: resource: unknown resource 'H'" in refused.err
    assert not find_topics(site.cluster)
    assert "has no topic" in site.cli("export", *site.options, "--out", "out").err

    assert "sent 5 events" in site.publish(log, "--skip-invalid").out
    [reject] = rows(site.export(wait=False), "rejects")
    assert (reject["position"], reject["event"]) == ("6", log.read_text().splitlines()[5])
    waited = site.cli("export", *site.options, "--out", "out", "--wait", "--timeout", 0)
    assert waited.status == 1
    assert "is `flexreplay serve` running" in waited.err
