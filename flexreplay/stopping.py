"""How a command stops on Ctrl-C or SIGTERM: it unwinds, so that partial files and child processes are removed."""

import atexit
import gc
import os
import signal
import sys
import time
from contextlib import suppress

_RETRY_S = 0.1
_CLEANING_S = 10


class StopSignals:
    """Turns a signal into `SystemExit`. Compiled code and destructors can swallow that, so it is raised again."""

    def __init__(self) -> None:
        self.status: int | None = None
        """128 plus the number of the first signal, once one has come."""
        self._raised_s = 0.0
        self._has_unwound = False

    def listen(self) -> None:
        signal.signal(signal.SIGTERM, self._unwind)
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
            signal.signal(signal.SIGINT, self._unwind)

    def finish(self) -> None:
        """Leave the exit in peace, if a signal has come."""
        if self.status is not None:
            self._has_unwound = True
            if hasattr(signal, "setitimer"):
                signal.setitimer(signal.ITIMER_REAL, 0)

    def _unwind(self, number: int, _: object) -> None:
        if self.status is None:
            self.status = 128 + number
            if hasattr(signal, "setitimer"):
                signal.signal(signal.SIGALRM, self._unwind)
                signal.setitimer(signal.ITIMER_REAL, _RETRY_S, _RETRY_S)
        elif self._has_unwound or (_is_cleaning_up() and time.monotonic() < self._raised_s + _CLEANING_S):
            return
        self._raised_s = time.monotonic()
        sys.exit(self.status)


def _is_cleaning_up() -> bool:
    return sys.exception() is not None


def exit_without_waiting_for_solves(status: int) -> None:
    """End the process here if a signal cut a solve short, since an ordinary exit would wait for that solve."""
    if "clearing.solver.interruptible" not in sys.modules:
        return
    from clearing.solver.interruptible import has_abandoned_solves, wait_for_abandoned_solves

    if has_abandoned_solves():
        atexit.unregister(wait_for_abandoned_solves)
        gc.collect()  # suspended generators may hold temporary files
        atexit._run_exitfuncs()
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
