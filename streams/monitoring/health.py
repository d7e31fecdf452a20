"""A worker's HTTP port: `/metrics`, `/healthz` and `/readyz`."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any

from prometheus_client import MetricsHandler

from streams.errors import RunError

STUCK_AFTER_S = 60
_MAX_NOTICES = 20
_LINE_CHARACTERS = 1000

log = logging.getLogger(__name__)


class Health:
    """What the worker last said of itself. Each check gives what is wrong, or None."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._reported_s: float | None = None
        self._hindrance: str | None = "starting"
        self._fault: str | None = None
        self.notices: list[str] = []
        """What stands still without making the worker unhealthy."""

    def report(self, hindrance: str | None) -> None:
        self._reported_s, self._hindrance = self._clock(), hindrance

    def diagnose(self, faults: Iterable[str], notices: Iterable[str]) -> None:
        fault, lines = "\n".join(map(_one_line, faults)) or None, list(notices)
        if fault and not self._fault:
            log.error("unhealthy: %s", fault)
        more = [f"and {len(lines) - _MAX_NOTICES:,} more"] if len(lines) > _MAX_NOTICES else []
        self._fault, self.notices = fault, [*map(_one_line, lines[:_MAX_NOTICES]), *more]

    def why_not_alive(self) -> str | None:
        silent_s = 0 if self._reported_s is None else self._clock() - self._reported_s
        return f"the main loop has not run for {silent_s:.0f} s" if silent_s > STUCK_AFTER_S else self._fault

    def why_not_ready(self) -> str | None:
        return self.why_not_alive() or self._hindrance


def _one_line(text: str) -> str:
    return " ".join(text[:_LINE_CHARACTERS].split())


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, health: Health) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.health = health
        self.checks = {"/healthz": health.why_not_alive, "/readyz": health.why_not_ready}
        super().__init__((host, port), _Handler)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's own looks the host's name up, which can take seconds


class _Handler(MetricsHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        with suppress(ConnectionError):  # a scraper that hangs up is no fault of ours
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0].rstrip("/")
        if path == "/metrics":
            super().do_GET()
        elif path not in self.server.checks:
            self._answer(HTTPStatus.NOT_FOUND, "try /metrics, /healthz or /readyz")
        else:
            fault = self.server.checks[path]()
            lines = [fault or "ok", *(self.server.health.notices if path == "/healthz" else ())]
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE if fault else HTTPStatus.OK, "\n".join(lines))

    def _answer(self, status: HTTPStatus, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.end_headers()
        self.wfile.write(f"{text}\n".encode())

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged."""


@contextmanager
def serving(host: str, port: int, health: Health) -> Iterator[str]:
    """Answer for the length of the block, and give the URL of the root."""
    host = host.strip("[]")
    shown = f"[{host}]" if ":" in host else host
    try:
        server = _Server(host, port, health)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise RunError(f"cannot listen on {shown}:{port}: {reason}; --host and --port choose another place") from None
    threading.Thread(target=server.serve_forever, args=(0.05,), name="http", daemon=True).start()
    try:
        yield f"http://{shown}:{server.server_address[1]}"
    finally:
        server.shutdown()
        server.server_close()
