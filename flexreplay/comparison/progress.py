"""Show how many of a comparison's replays are done, and the time that is left."""

import time
from datetime import timedelta

from rich.progress import TimeElapsedColumn

from flexreplay.comparison.replays import Step
from flexreplay.progress import ProgressBar
from flexreplay.terminal import complain, one_line


class ComparisonProgress(ProgressBar):
    """A bar on a terminal, and elsewhere a line for each step."""

    def __init__(self) -> None:
        super().__init__("Checking the cases", TimeElapsedColumn())
        self._began_s: float | None = None
        self._cleared = 0
        self._left = ""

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
