"""The compose file's own commands, run on loopback against a real broker and Prometheus."""

import contextlib
import subprocess
import sys
import time

import yaml

from streams.kafka.local_broker import free_port
from tests.deploy.congested import MARKET, congested
from tests.deploy.prometheus import ROOT, write_config
from tests.streams.kafka.harness import assert_same_tables, eventually
from tests.support import near, write_jsonl

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_a_restarted_feeder_fills_every_panel_and_doubles_nothing(prometheus, site, tmp_path):
    port, log = str(free_port()), write_jsonl(tmp_path / "day.jsonl", congested())
    config = write_config(tmp_path, f"127.0.0.1:{port}", "flexreplay")
    here = {
        "kafka:9092": site.cluster.broker,
        "0.0.0.0": "127.0.0.1",
        "6066": port,
        "demo-day.jsonl.zst": str(log),
        "60": "2400",
        "--config.file=/etc/prometheus/prometheus.yml": f"--config.file={config}",
        "--storage.tsdb.path=/prometheus": f"--storage.tsdb.path={tmp_path}/data",
    }
    command = {name: [here.get(word, word) for word in each.get("command", ())] for name, each in SERVICES.items()}

    started_s = time.time()
    assert command["worker"][0] == "serve"
    (read_only := tmp_path / "image").mkdir()
    with contextlib.chdir(read_only):
        worker = site.serve(*command["worker"][1:])
    server = prometheus(*command["prometheus"])
    worker.said("ready: ")
    probe = [sys.executable, *(word.replace("6066", port) for word in SERVICES["worker"]["healthcheck"]["test"][2:])]
    eventually(lambda: subprocess.run(probe, env={"no_proxy": "*"}).returncode == 0)
    eventually(lambda: server.values("up") == {None: 1})

    feeder = [*command["feeder"], "--prefix", site.cluster.prefix]
    with subprocess.Popen([sys.executable, "-m", "flexreplay", *feeder]) as first:
        try:
            eventually(lambda: worker.metric("flexreplay_runs_total"))
        finally:
            first.kill()
    site.run(*feeder)
    assert_same_tables(site.export(), site.replay(log))

    eventually(lambda: server.values("sum(flexreplay_runs_total)") == {None: 12 + 4})
    assert server.values('flexreplay_lmp_dollars_per_mwh{run="RTD"}', "area") == near({"A": 20, "B": 50})
    assert server.values('flexreplay_bus_lmp_dollars_per_mwh{run="RTD"}', "bus") == near({"303": 20, "309": 50})
    eventually(lambda: server.values('flexreplay_divergence_prices_total{run="RTD"}') == {None: 24})
    server.assert_shows_the_congested_market()
    for dashboard in ("prices", "hubs", "advisory", "constraints", "ramp", "divergence", "service"):
        assert server.empty_panels(dashboard, MARKET, started_s, time.time(), 0.2) == []

    site.produce([("bids", None, b"not JSON")])
    eventually(lambda: server.values('ALERTS{alertname="FlexreplayEventsRejected"}', "topic") == {"bids": 1})
    assert {rule["health"] for group in server.get("rules")["groups"] for rule in group["rules"]} == {"ok"}
    assert worker.stop() == 0
    assert list(read_only.iterdir()) == []
