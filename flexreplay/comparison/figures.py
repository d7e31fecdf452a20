"""The rows of `comparison.csv`, from a case's tables."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from flexreplay.scorecard import FIGURES, Scorecard
from streams.tables.results_reader import ResultsFolder

TABLE_NAME = "comparison.csv"
Row = dict[str, Any]

_RUNS = ("DAM", "FMM", "RTD")
_COLUMNS_READ = {
    "runs": None,
    "prices": None,
    "ramp": None,
    "alerts": None,
    "awards": ["interval_start", "binding", "bid_cost"],
    "settlement": ["interval_start", "charge", "amount"],
}


def case_rows(case: str, folder: Path) -> list[Row]:
    """One for each market and kind of run that took place. A figure that it lacks is None."""
    results = ResultsFolder(folder)
    scorecards: dict[str, Scorecard] = defaultdict(Scorecard)
    for table, columns in _COLUMNS_READ.items():
        for block in results.blocks(table, columns):
            scorecards[block.market].add(block)
    return [
        {"case": case, "market": market, "run": run}
        | dict.fromkeys(FIGURES)
        | scorecard.figures(run)
        | {"intervals": tally.priced_intervals, "failed_runs": tally.statuses["failed"]}
        for market, scorecard in sorted(scorecards.items())
        for run in _RUNS
        if (tally := scorecard.tally.runs[run]).statuses
    ]
