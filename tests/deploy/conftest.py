import os
import re
import shutil
from pathlib import Path

import pytest
import yaml

from streams.kafka.local_broker import LocalBroker, free_port, missing_tools
from tests.deploy.prometheus import ROOT, Prometheus
from tests.flexreplay.cli.conftest import cli  # noqa: F401
from tests.streams.kafka.conftest import site  # noqa: F401

UNPACKED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "flexreplay/prometheus/usr/bin")


def lacking(reason):
    (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)(reason)


@pytest.fixture
def broker(tmp_path):
    """Kafka with the compose file's settings, but on loopback. Its address is that of the listener for containers."""
    if reason := missing_tools():
        lacking(reason)
    inside, host, controller = (f"127.0.0.1:{free_port()}" for _ in range(3))
    here = {
        "://:9092": f"://{inside}",
        "kafka:9092": inside,
        "://:19092": f"://{host}",
        "127.0.0.1:9092": host,
        "localhost:9093": controller,
        "/var/lib/kafka/data": "data",
    }
    environment = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["kafka"]["environment"]
    properties = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): re.sub("|".join(here), lambda old: here[old[0]], value)
        for name, value in environment.items()
    }
    for name in ("listeners", "advertised.listeners"):
        assert all("://127.0.0.1:" in listener for listener in properties[name].split(","))
    node = LocalBroker(tmp_path / "kafka", int(inside.split(":")[1]), properties=properties)
    try:
        node.start()
        yield node
    finally:
        node.stop(grace_s=0)


@pytest.fixture
def promtool(monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}{UNPACKED}")
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        lacking("needs prometheus and promtool: put them on the PATH, or run `make prometheus`")
    return shutil.which("promtool")


@pytest.fixture
def prometheus(promtool, tmp_path):
    """Starts a server on loopback with these flags."""
    servers = []

    def start(*flags):
        servers.append(Prometheus(flags, tmp_path / f"prometheus-{len(servers)}.log"))
        servers[-1].wait_until_ready()
        return servers[-1]

    yield start
    for server in servers:
        server.stop()
