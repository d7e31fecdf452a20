"""A replay of one market on two cores.

Runs cannot be shared out, because each starts from the last one's state. So a second process goes ahead with only what
that state needs: it builds each run and solves it. The replay takes the solvers' replies from it, and has its own core
for prices, deliverability, settlement and tables. Elapsed time falls, while CPU time and memory rise.

This file imports little, so that the two processes do their slow imports at the same time.
"""

import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, cast

from streams.replay import CHECKPOINT_FOLDER
from streams.replay.workers import Workers, usable_cores

LEAST_LOG_BYTES = 100_000
"""A smaller log is mostly replayed before a second process could help."""

_is_allowed = False


def allow_second_core() -> None:
    """For the command line's own process. A new process imports the main script again, which not all scripts bear."""
    global _is_allowed
    _is_allowed = True


def can_use_second_core(logs: Sequence[Path], out: Path) -> bool:
    """The second process reads the logs too, so none may be a pipe. It cannot join a replay that is resumed."""
    with suppress(OSError, RuntimeError):  # the replay says what is wrong with a path
        are_files = all(log.resolve().is_file() and log.resolve().parent != Path("/dev/fd") for log in logs)
        if _is_allowed and are_files and not (out / CHECKPOINT_FOLDER).exists():
            return usable_cores() > 1 and sum(log.stat().st_size for log in logs) >= LEAST_LOG_BYTES
    return False


class SecondCore(Workers[Any, Any]):
    def __init__(self) -> None:
        super().__init__(cast(Any, _ImportedByWorker("streams.replay.running_ahead:replies_ahead")), 1)

    def going_ahead(
        self, logs: Sequence[Path], overrides: Mapping[str, Any], markets: Sequence[str] = ()
    ) -> AbstractContextManager[None]:
        """Within the block, a replay of these logs from their start takes its solves from the second process."""
        replies = self.begin(([log.resolve() for log in logs], dict(overrides), markets))
        from clearing.solver.shared_replies import taking_replies

        return taking_replies(_until_failure(replies))


def _until_failure(replies: Iterator[Any]) -> Iterator[Any]:
    """The replay then goes on alone. If the fault is not the second process's own, it meets it and reports it."""
    with suppress(Exception):
        yield from replies


class _ImportedByWorker:
    """It becomes the function of this name when it is unpickled."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self._name,)
