"""The rows of `comparison.csv`, from a case's tables."""

from pathlib import Path
from typing import Any

from flexreplay.figures.scorecard import FIGURES
from flexreplay.figures.stored import COLUMNS_READ, Scorecards
from streams.tables.results_reader import ResultsFolder

TABLE_NAME = "comparison.csv"
DIFFERENCES_NAME = "differences.csv"
CONTRIBUTIONS_NAME = "contributions.csv"
Row = dict[str, Any]

_RUNS = ("DAM", "FMM", "RTD")


def case_rows(case: str, folder: Path) -> list[Row]:
    """Return a row for each market and kind of run that took place. A figure that the run lacks is None."""
    scorecards = Scorecards()
    scorecards.read(ResultsFolder(folder), *COLUMNS_READ)
    return [
        {"case": case, "market": market, "run": run}
        | dict.fromkeys(FIGURES)
        | scorecard.figures(run)
        | {"intervals": tally.priced_intervals, "failed_runs": tally.statuses["failed"]}
        for market, scorecard in sorted(scorecards.items())
        for run in _RUNS
        if (tally := scorecard.tally.runs[run]).statuses
    ]
