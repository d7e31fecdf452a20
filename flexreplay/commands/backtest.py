"""`flexreplay backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.options import Assignments, Logs, Rules
from schemas.limits import MAX_DAYS
from streams.errors import InputError


def backtest(
    logs: Logs,
    days: Annotated[
        int, typer.Option(min=1, max=MAX_DAYS, metavar="N", help="How many of the history's last days to test.")
    ] = 7,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Also write the scores, as .csv or .parquet.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
    rules: Rules = None,
    assignments: Assignments = None,
) -> None:
    """Score the mosaic ramp requirement beside the histogram.

    Each day of the logs' `history` events is judged on fits to the days before it. For a quick look, thin the grid:
    --set frp.percentile_step=25.
    """
    from flexreplay.overrides import read_overrides
    from flexreplay.rows_file import prepare_rows_file
    from flexreplay.scores import print_scores, read_histories, score, write_scores

    if out:
        prepare_rows_file(out, force)
    histories = read_histories(logs, read_overrides(rules, assignments))
    reports = [score(market, history, settings, days) for market, (history, settings) in histories.items()]
    if not any(report.scores for report in reports):
        raise InputError("nothing to score: no hour has frp.min_samples errors on earlier days of its kind")
    for report in reports:
        print_scores(report)
    if out:
        write_scores(out, reports)
