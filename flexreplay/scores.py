"""A back-test from logs to its table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from clearing.products.frp.uncertainty.backtest import Backtest, Score
from clearing.state.error_history import ErrorHistory
from flexreplay.findings import refuse_bad_events
from flexreplay.rows_file import write_rows
from flexreplay.terminal import counted, one_line
from schemas.events import History
from schemas.settings import Settings
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Survey, admitted_events

_HEADER = (
    "run",
    "area",
    "direction",
    "method",
    "intervals",
    "fallbacks",
    "target",
    "coverage",
    "mean MW",
    "pinball MW",
)
_TEXT_COLUMNS = 4


@dataclass(frozen=True)
class Report:
    market: str
    days: list[date]
    scores: list[Score]


def read_histories(logs: Sequence[Path], overrides: Mapping[str, Any]) -> dict[str, tuple[ErrorHistory, Settings]]:
    """By market, its errors and the settings in force at the logs' end."""
    histories: dict[str, ErrorHistory] = defaultdict(ErrorHistory)
    with MergedLogs(logs) as merged, Survey(merged, overrides) as survey:
        refuse_bad_events(survey)
        for event in admitted_events(merged, overrides, {}, lambda _: None):
            if isinstance(event, History) and event.run != "DAM":
                histories[event.market].add(event)
    if not histories:
        raise InputError("nothing to score: the logs have no `history` event of FMM or RTD")
    return {market: (histories[market], survey.outlines[market].settings) for market in sorted(histories)}


def score(market: str, history: ErrorHistory, settings: Settings, day_count: int) -> Report:
    backtest, console = Backtest(history, settings), Console(stderr=True)
    days = backtest.last_days(day_count)
    hours = list(product(days, range(24)))
    for day, hour in track(hours, "Fitting", console=console, transient=True, disable=not console.is_terminal):
        backtest.add(day, hour)
    return Report(market, days, list(backtest.scores()))


def print_scores(report: Report) -> None:
    if not report.scores:
        print(f"market {one_line(report.market)}: too little history to score")
        return
    span = f"{report.days[0]} to {report.days[-1]}"
    print(f"market {one_line(report.market)}: {counted(len(report.days), 'day')} out of sample, {span}")
    rows = [_HEADER, *map(_cells, report.scores)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        print("  ".join(cell.ljust(width) if at < _TEXT_COLUMNS else cell.rjust(width) for at, (cell, width) in cells))


def _cells(one: Score) -> tuple[str, ...]:
    counts = f"{one.intervals:,}", f"{one.fallback_intervals:,}"
    figures = f"{one.target:.1%}", f"{one.coverage:.1%}", f"{one.mean_mw:,.1f}", f"{one.pinball_mw:,.3f}"
    return one.run, one_line(one.area), one.direction, one.method, *counts, *figures


def write_scores(path: Path, reports: Sequence[Report]) -> None:
    write_rows(path, [{"market": report.market, **asdict(one)} for report in reports for one in report.scores])
