"""Show how many of a comparison's replays are done, and the time that is left."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from flexreplay.comparison.replays import Step
from flexreplay.terminal import complain, one_line


class ComparisonProgress:
    """A bar on a terminal, and elsewhere a line for each step."""

    def __init__(self) -> None:
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TimeElapsedColumn(),
            TextColumn("{task.fields[count]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            disable=not sys.stderr.isatty(),
        )
        self._task = self._bar.add_task("Checking the cases", total=None, count="")
        self._began_s: float | None = None
        self._cleared = 0
        self._left = ""

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def note(self, step: Step) -> None:
        if not step.finished:
            self._began_s = self._began_s or time.monotonic()
        elif self._began_s:  # replays that were found finished say nothing of the pace
            self._cleared += 1
            left_s = (time.monotonic() - self._began_s) / self._cleared * (step.total - step.done)
            self._left = f", about {timedelta(seconds=round(left_s))} left" if step.done < step.total else ""
        news, count = one_line(f"{step.case}: {step.news}"), f"{step.done:,} of {step.total:,} replays{self._left}"
        self._bar.update(self._task, description=news, completed=step.done, total=step.total, count=count)
        if self._bar.disable:
            complain(f"{news} ({count})" if step.finished else news)
