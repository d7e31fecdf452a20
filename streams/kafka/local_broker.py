"""A real Apache Kafka node on loopback, from Maven's jars: `python -m streams.kafka.local_broker`."""

import argparse
import base64
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Self

from streams.errors import RunError

KAFKA_VERSION = "4.1.0"
_ARTIFACTS = (
    ("org.apache.kafka", "kafka_2.13", KAFKA_VERSION),
    ("org.apache.logging.log4j", "log4j-core", "2.24.3"),
    ("org.apache.logging.log4j", "log4j-slf4j-impl", "2.24.3"),
)
_START_TIMEOUT_S = 120
_LOG4J = """\
rootLogger = INFO, out
appender.out.type = Console
appender.out.name = out
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d %p %m%n
"""


def jars_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "flexreplay" / f"kafka-{KAFKA_VERSION}"


def missing_tools() -> str | None:
    """Why no broker can be started here, if so."""
    if not shutil.which("java"):
        return "a local Kafka broker needs Java 17 or later, and `java` is not on the PATH"
    if not jars_folder().is_dir() and not shutil.which("mvn"):
        return "a local Kafka broker needs Maven to fetch its jars, and `mvn` is not on the PATH"
    return None


def fetch_jars() -> Path:
    folder = jars_folder()
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with (folder.parent / "kafka.lock").open("w") as lock:
            with suppress(ImportError):  # Windows has no such lock
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX)  # two Mavens at once can spoil their shared cache
            if not folder.is_dir():
                _download_jars(folder)
    return folder


def _download_jars(folder: Path) -> None:
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId><version>{version}</version></dependency>"
        for group, name, version in _ARTIFACTS
    )
    with tempfile.TemporaryDirectory(dir=folder.parent) as work:
        Path(work, "pom.xml").write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>flexreplay</groupId><artifactId>broker</artifactId>"
            f"<version>1</version><dependencies>{dependencies}</dependencies></project>"
        )
        maven = shutil.which("mvn") or "mvn"  # on Windows it is mvn.cmd, which only this finds
        _run("fetch Kafka's jars", [maven, "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars"], work)
        Path(work, "jars").rename(folder)


def _run(purpose: str, command: list[str], folder: Path | str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise RunError(f"could not {purpose}:\n{(done.stdout + done.stderr)[-2000:]}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class Seat(NamedTuple):
    """A node's place in its cluster."""

    cluster_id: str
    node_id: int
    controllers: Mapping[int, str]
    """The address at which each node votes, by its id."""


class LocalKafka(ABC):
    """Runs for the length of a `with` block. A start that fails leaves no process behind."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


class LocalBroker(LocalKafka):
    """One KRaft node with its data in `folder`. It can be stopped and started again, and keeps its topics.

    `listeners` gives the security protocol of each further listener, by name, and `properties` their settings.
    `plugins` are further folders or jars of Java classes. The nodes of a `LocalCluster` each have a `seat`.
    """

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        listeners: Mapping[str, str] | None = None,
        properties: Mapping[str, object] | None = None,
        *,
        plugins: Sequence[Path] = (),
        seat: Seat | None = None,
    ) -> None:
        self._plugins, self._seat = [path.resolve() for path in plugins], seat
        self.folder, self.port = folder.resolve(), port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._protocols = {"PLAINTEXT": "PLAINTEXT", **(listeners or {})}
        self._more_properties = dict(properties or {})
        self.addresses = {"PLAINTEXT": self.address} | {name: f"127.0.0.1:{free_port()}" for name in listeners or ()}
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        if reason := missing_tools():
            raise RunError(reason)
        try:
            socket.create_server(("127.0.0.1", self.port)).close()
        except OSError as error:
            raise RunError(f"cannot listen on {self.address}: {os.strerror(error.errno or 0)}") from None
        seat = self._seat or Seat(new_cluster_id(), 1, {1: f"127.0.0.1:{free_port()}"})
        properties = self._properties(seat)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / "server.properties").write_text(properties)
            (self.folder / "log4j2.properties").write_text(_LOG4J)
        except OSError as error:
            raise RunError(f"{self.folder}: cannot hold the broker's data: {error.strerror}") from None
        class_path = os.pathsep.join(map(str, [fetch_jars() / "*", *self._plugins]))
        java = [
            "java",
            f"-Xmx{1024 if len(seat.controllers) == 1 else 512}m",
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=1",
        ]
        java += ["-Dlog4j2.configurationFile=log4j2.properties", "-cp", class_path]
        if not (self.folder / "data" / "meta.properties").exists():
            arguments = ["format", f"--cluster-id={seat.cluster_id}", "--config=server.properties"]
            _run("format Kafka's storage", [*java, "kafka.tools.StorageTool", *arguments], self.folder)
        log_path = self.folder / "broker.log"
        with log_path.open("wb") as log:
            command = [*java, "kafka.Kafka", "server.properties"]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=subprocess.STDOUT)
        deadline = time.monotonic() + _START_TIMEOUT_S
        while "Kafka Server started" not in (said := log_path.read_text(errors="replace")):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"the broker did not start:\n{said[-2000:]}")
            time.sleep(0.1)

    def stop(self, grace_s: float = 20) -> None:
        if self.process is not None:
            self.process.terminate()
            try:
                self.process.wait(grace_s)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
            self.process = None

    def _properties(self, seat: Seat) -> str:
        controller = seat.controllers[seat.node_id]
        listeners = ",".join(f"{name}://{address}" for name, address in self.addresses.items())
        protocols = ",".join(f"{name}:{protocol}" for name, protocol in self._protocols.items())
        settings = {
            "process.roles": "broker,controller",
            "node.id": seat.node_id,
            "controller.quorum.voters": ",".join(f"{node}@{address}" for node, address in seat.controllers.items()),
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
            "log.dirs": "data",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            **self._more_properties,
        }
        return "".join(f"{key}={value}\n" for key, value in settings.items())


def main() -> None:
    parser = argparse.ArgumentParser(description="Run one Apache Kafka node on 127.0.0.1 until Ctrl-C.")
    parser.add_argument("--port", type=int, default=9092, help="0 takes a free one (default: 9092)")
    parser.add_argument("--data", type=Path, help="a folder in which topics outlive the broker (default: they do not)")
    arguments = parser.parse_args()
    if not 0 <= arguments.port <= 65_535:
        parser.error(f"--port: should be from 0 to 65535 (got {arguments.port})")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            folder = arguments.data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kafka-")))
            broker = stack.enter_context(LocalBroker(folder, arguments.port))
            print(f"Kafka {KAFKA_VERSION} is ready on {broker.address}. Ctrl-C stops it.", flush=True)
            if broker.process and broker.process.wait():
                raise RunError(f"the broker stopped:\n{(folder / 'broker.log').read_text(errors='replace')[-2000:]}")
    except KeyboardInterrupt:
        pass
    except RunError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
