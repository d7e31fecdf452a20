"""The age of a market's solve, which its own thread sets and its session's thread watches."""

import logging
import threading
import time

log = logging.getLogger(__name__)


class Stopwatch:
    def __init__(self, market: str, overrun_s: float) -> None:
        self._market, self._overrun_s = market, overrun_s
        self._lock = threading.Lock()
        self._started_s: float | None = None
        self._started_cpu_s = 0.0
        self._reported = False
        self._overruns = 0

    def start(self) -> None:
        with self._lock:
            self._started_s, self._reported = time.perf_counter(), False
        self._started_cpu_s = time.thread_time()

    def stop(self) -> float:
        """The solve's own CPU time. Its age would include every wait for the threads of other markets."""
        with self._lock:
            self._age_s()  # counts an overrun that no look has seen
            self._started_s = None
        return time.thread_time() - self._started_cpu_s

    def look(self) -> tuple[float, int]:
        """The age of the solve in progress, or 0, and the overruns since the last look."""
        with self._lock:
            age_s = self._age_s()
            overruns, self._overruns = self._overruns, 0
            return age_s, overruns

    def _age_s(self) -> float:
        if self._started_s is None:
            return 0
        age_s = time.perf_counter() - self._started_s
        if age_s > self._overrun_s and not self._reported:
            self._reported, self._overruns = True, self._overruns + 1
            log.warning("market %r overruns: a solve has taken over %g s; others go on", self._market, self._overrun_s)
        return age_s
