"""Work in a process of its own, which is ended when it has used a given CPU time."""

import multiprocessing
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any


def capped(cap_s: float, work: Callable[..., Any], *arguments: Any) -> tuple[Any, float] | None:
    """The work's value and CPU seconds, or None if it reached the cap."""
    context = multiprocessing.get_context("fork")
    answers, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(sender, cap_s, work, arguments))
    process.start()
    sender.close()
    try:
        return answers.recv()
    except EOFError:
        process.join()
        if process.exitcode != -signal.SIGPROF:
            raise RuntimeError(f"the work ended with status {process.exitcode}") from None
        return None
    finally:
        process.join()


def _run(sender: Connection, cap_s: float, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    signal.setitimer(signal.ITIMER_PROF, cap_s)  # its signal ends the process, even inside a solver
    started_s = time.process_time()
    value, cpu_s = work(*arguments), time.process_time() - started_s
    signal.setitimer(signal.ITIMER_PROF, 0)
    sender.send((value, cpu_s))
