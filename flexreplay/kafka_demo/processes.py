"""The demo's processes and their folder, none of which outlives it."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from streams.errors import RunError
from streams.kafka.local_broker import LocalBroker

_BROKER_GRACE_S = 5
_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM") if hasattr(signal, name)]


class Command:
    """A flexreplay command that runs beside the demo, with its output in a file."""

    def __init__(self, folder: Path, name: str, *options: object) -> None:
        self._name, self._output = name, folder / f"{name}.log"
        # The user's Kafka settings are for another cluster. Temporary files go where they will be removed.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("FLEXREPLAY_KAFKA_")}
        with self._output.open("wb") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "flexreplay", name, *map(str, options)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment | {"TMPDIR": str(folder)},
            )

    def has_ended(self) -> bool:
        """Raises `RunError`, with the command's last words, if it failed."""
        if status := self._process.poll():
            said = self._output.read_text(errors="replace")[-2000:].rstrip()
            raise RunError(f"the demo's `{self._name}` ended with status {status}:\n{said}")
        return status is not None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


class Processes:
    def __enter__(self) -> Self:
        self._handlers = {number: signal.getsignal(number) for number in _STOPPING}
        if hasattr(signal, "SIGHUP") and self._handlers[signal.SIGHUP] == signal.SIG_DFL:  # the terminal is closed
            signal.signal(signal.SIGHUP, lambda number, _: sys.exit(128 + number))
        self._cleanup = ExitStack()
        self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="flexreplay-demo-")))
        return self

    def __exit__(self, *_: object) -> None:
        for number in _STOPPING:  # a second Ctrl-C must not cut the cleaning short
            signal.signal(number, signal.SIG_IGN)
        try:
            self._cleanup.close()
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)

    def start(self, name: str, *options: object) -> Command:
        command = Command(self.folder, name, *options)
        self._cleanup.callback(command.kill)
        return command

    def start_broker(self) -> LocalBroker:
        broker = LocalBroker(self.folder / "kafka")
        self._cleanup.callback(broker.stop, _BROKER_GRACE_S)
        broker.start()
        return broker
