"""The wall clock, and the request to stop. Tests put a clock of their own in its place."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(BaseException):
    """Not an `Exception`, so that no library takes it for a failure to retry."""


class WallClock:
    """A signal ends a wait or a solve at once. Other work goes on to its next `check`, so no file is half written."""

    def __init__(self) -> None:
        self._is_stopping = self._is_waiting = False
        self.stop_signal: int | None = None

    def now_s(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        with self.waiting():
            time.sleep(max(seconds, 0))

    def check(self) -> None:
        if self._is_stopping:
            raise Stopped

    def stop(self, number: int | None = None, *_: object) -> None:
        self._is_stopping, self.stop_signal = True, number
        if self._is_waiting:
            self._is_waiting = False
            raise Stopped

    @contextmanager
    def waiting(self) -> Iterator[None]:
        self._is_waiting = True
        try:
            self.check()
            yield
        except Exception:
            self.check()  # compiled code can turn `Stopped` into another exception
            raise
        finally:
            self._is_waiting = False

    @contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        heeded = [number for number in (signal.SIGTERM, signal.SIGINT) if signal.getsignal(number) != signal.SIG_IGN]
        before = {number: signal.signal(number, self.stop) for number in heeded}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
