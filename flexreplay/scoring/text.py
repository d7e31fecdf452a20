"""Word a score for a person."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from flexreplay.scoring.coverage import span_of
from flexreplay.scoring.figures import overall
from flexreplay.scoring.tables import TextTable, all_tables
from flexreplay.scoring.terms import BOTH
from flexreplay.terminal import one_line


def in_words(figures: pl.DataFrame, days: list[date], notes: Sequence[str], spike_price: float) -> str:
    method = [
        "MAE is the mean absolute error. Bias is the estimate less the real value.",
        "A ratio is our MAE over a baseline's, on the intervals that have both.",
    ]
    if figures["estimate"].str.starts_with("regression").any():
        method.append("The regressions are fitted on the scored days themselves, which flatters them.")
    tables = map(_aligned, all_tables(figures, spike_price))
    ending = "\n".join([*method, *(f"note: {one_line(note)}" for note in notes)])
    return "\n\n".join([*tables, ending, f"Scored {span_of(days)}. {headline(figures)}"])


def headline(figures: pl.DataFrame) -> str:
    rows = overall(figures).filter(subject="price", run="FMM", hub=BOTH, estimate="day_ahead").drop_nulls("ratio")
    if rows.is_empty():
        return "There is no headline ratio: it needs real FMM and day-ahead prices that differ, on our intervals."
    ours, day_ahead, ratio = rows.select("replay_mae", "mae", "ratio").row(0)
    return f"FMM error at NP15 and SP15 is ${ours:,.2f}/MWh, {ratio:.2f} times the day-ahead price's ${day_ahead:,.2f}."


def _aligned(table: TextTable) -> str:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(cell.ljust(widths[at]) if at < table.word_columns else cell.rjust(widths[at]) for at, cell in cells)
        for cells in map(enumerate, rows)
    )
    return "\n".join([table.title, *(f"  {line}".rstrip() for line in lines)])
