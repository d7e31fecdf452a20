"""A progress bar on stderr, shown only on a terminal."""

import sys
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from schemas.base import rfc3339
from schemas.results import Result


class ProgressBar:
    """A description, a bar and a count, and then any further columns."""

    def __init__(self, description: str, *columns: ProgressColumn) -> None:
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TextColumn("{task.fields[count]}", markup=False),
            *columns,
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            disable=not sys.stderr.isatty(),
        )
        self._task = self._bar.add_task(description, total=None, count="")

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()


class ReplayProgress(ProgressBar):
    def __init__(self) -> None:
        super().__init__("Checking the events", TimeElapsedColumn(), TimeRemainingColumn())
        self._done = self._expected = 0

    def expect(self, real_time_runs: int) -> None:
        self._expected = real_time_runs
        self._bar.update(self._task, description="Clearing")

    def note(self, result: Result) -> None:
        if not any(block.table == "runs" for block in result.blocks):
            return
        self._done += result.run != "DAM"
        total = max(self._expected, self._done)
        self._bar.update(
            self._task,
            description=f"{result.run} {rfc3339(result.interval_start_s)}",
            completed=self._done,
            total=total,
            count=f"{self._done:,}/{total:,} runs",
        )
