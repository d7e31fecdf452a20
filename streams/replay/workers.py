"""Independent tasks in several processes, none of which outlives its parent."""

import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, NamedTuple, Self, TypeVar

from streams.errors import RunError
from streams.garbage import collect_garbage_less_often

Task = TypeVar("Task")
Item = TypeVar("Item")

# A fork would copy the locks of Arrow's and the progress bar's threads.
_CONTEXT = multiprocessing.get_context("spawn")
_LOST = "a worker process ended before its work did; if memory ran out, use fewer --jobs"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Finished(NamedTuple):
    error: Exception | None = None


class Workers(Generic[Task, Item]):
    """Processes that start on entering the `with` block, and are ended on leaving it, whatever they are doing.

    `work` turns a task into items. It, the tasks and the items must pickle. It should leave no files to clean up.
    """

    def __init__(self, work: Callable[[Task], Iterable[Item]], count: int) -> None:
        self._work, self._count = work, count
        self._pipes: list[Connection] = []

    def __enter__(self) -> Self:
        with ExitStack() as cleanup, _interrupts_held():
            for _ in range(self._count):
                ours, theirs = _CONTEXT.Pipe()
                self._pipes.append(cleanup.enter_context(ours))
                with theirs:
                    process = _CONTEXT.Process(target=_serve, args=(self._work, theirs), daemon=True)
                    process.start()
                cleanup.callback(process.join)
                cleanup.callback(process.kill)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def items(self, tasks: Iterable[Task]) -> Iterator[Item]:
        """Each task's items in their order, mixed with those of other tasks. A task's error is raised here.

        A task is taken only when a process is free, and a process waits for its items to be taken.
        """
        waiting, idle = iter(tasks), list(self._pipes)
        while True:
            for task in islice(waiting, len(idle)):
                with _reporting_loss():
                    idle.pop().send(task)
            busy = [pipe for pipe in self._pipes if pipe not in idle]
            if not busy:
                return
            ready = wait(busy)
            for pipe in (pipe for pipe in busy if pipe in ready):
                if isinstance(message := _receive(pipe), _Finished):
                    idle.append(pipe)
                else:
                    yield message

    def begin(self, task: Task) -> Iterator[Item]:
        """The items of a lone task, which starts at once."""
        with _reporting_loss():
            self._pipes[0].send(task)
        return iter(partial(_receive, self._pipes[0]), _Finished())


def _receive(pipe: Connection) -> Any:
    with _reporting_loss():
        message = pipe.recv()
    if isinstance(message, _Finished) and message.error is not None:
        raise message.error
    return message


@contextmanager
def _reporting_loss() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise RunError(_LOST) from None


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C reaches the whole process group. Processes started here never hear it, even while they import."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(work: Callable[[Any], Iterable[Any]], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_less_often()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            task = pipe.recv()
            try:
                for item in work(task):
                    pipe.send(item)
            except Exception as error:
                pipe.send(_Finished(_portable(error)))
            else:
                pipe.send(_Finished())


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _portable(error: Exception) -> Exception:
    """The error as it will cross the pipe, with its traceback as a note."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("In a worker process:\n" + "".join(traceback.format_exception(error)))
    return copy
