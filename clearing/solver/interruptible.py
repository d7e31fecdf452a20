"""Lets Ctrl-C and other signals through during a solve.

Python handles signals on its main thread, and only between calls into compiled code. HiGHS ignores OR-Tools'
interrupter, but releases the GIL. So a long solve gets a thread of its own, and a signal ends the wait for it. The
abandoned solve runs on to its end, and touches nothing but its own copy of the model.
"""

import atexit
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar, cast

Answer = TypeVar("Answer")

_WAKE_S = 0.1  # a wait is not broken by a signal that another thread receives, or by any on Windows
_running: set[Future[Any]] = set()


def interruptibly(solve: Callable[[], Answer]) -> Answer:
    """Return what `solve` returns, unless a signal's handler raises first."""
    if threading.current_thread() is not threading.main_thread():
        return solve()
    answer: Future[Any] = Future()

    def work() -> None:
        _running.add(answer)
        try:
            answer.set_result(solve())
        except BaseException as error:
            answer.set_exception(error)
        finally:
            _running.discard(answer)

    threading.Thread(target=work, name="solve", daemon=True).start()
    while not answer.done():
        wait([answer], _WAKE_S)
    return cast(Answer, answer.result())


def has_abandoned_solves() -> bool:
    return any(not answer.done() for answer in _running.copy())


@atexit.register
def wait_for_abandoned_solves() -> None:
    """An ordinary exit unloads the solver, which would crash a solve. A script that dies of Ctrl-C unloads nothing."""
    if hasattr(sys, "ps1") or not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        wait(_running.copy())
