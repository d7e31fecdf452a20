"""The replays of a comparison, one for each case, repeat and day, and how one is cleared on this machine."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from flexreplay.comparison.figures import Row, case_rows
from flexreplay.replaying import write_results
from streams.errors import InputError, RunError


class Case(NamedTuple):
    """One replay. Its `logs` hold all of its events, with the case's changes made, and `folder` gets its tables."""

    name: str
    logs: Sequence[Path]
    folder: Path
    overrides: Mapping[str, Any]
    format: str = "parquet"
    force: bool = False
    is_finished: bool = False
    repeat: int = 0
    """It is 0 for the case itself, and counts its nudged replays from 1."""
    day: str = ""
    from_results: Path | None = None
    """The replay from whose kept states it starts."""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.name, self.day, f"repeat {self.repeat}" if self.repeat else "")))


class Step(NamedTuple):
    case: str
    news: str
    rows: Sequence[Row] = ()
    finished: Path | None = None
    """The replay's folder, in its last step."""
    done: int = 0
    total: int = 0
    """The comparison fills in these two, which count its replays."""


Executor = Callable[[Sequence[Case]], Iterable[Step]]
"""It clears replays that are checked and unfinished, in any order.

Each one ends with its tables and its `ReplayRecord` in its folder, and then its `last_step`.
"""


def run_case(case: Case) -> Iterator[Step]:
    """Replay a case and yield its progress. The last step carries its rows of the comparison."""
    if not case.is_finished:
        yield Step(case.label, "clearing")
        try:
            write_results(
                case.logs,
                case.folder,
                case.overrides,
                format=case.format,
                force=case.force,
                from_results=case.from_results,
            ).require_a_run()
        except (InputError, RunError) as error:
            raise type(error)(f"case {case.label}: {error}") from None
    yield last_step(case)


def last_step(case: Case) -> Step:
    news = "already finished" if case.is_finished else "finished"
    return Step(case.label, news, case_rows(case.name, case.folder), case.folder)
