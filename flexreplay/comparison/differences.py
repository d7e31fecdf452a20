"""`differences.csv`: each case's change from the base, with its range."""

from collections.abc import Sequence

from flexreplay.comparison.figures import Row
from flexreplay.comparison.noise import ROUNDING, Change, change_between
from flexreplay.figures.scorecard import FIGURES

RANGE_COLUMNS = {"base_value": float, "value": float, "change": float, "low": float, "high": float, "verdict": str}
DIFFERENCE_COLUMNS = dict.fromkeys(("case", "base", "market", "run", "figure"), str) | RANGE_COLUMNS | {"repeats": int}
Changes = dict[tuple[str, str, str, str], Change]
"""By case, market, run and figure."""


def difference_rows(base: str, rows_by_seed: Sequence[Sequence[Row]]) -> list[Row]:
    """Return a row for each figure that a case shares with the base.

    `rows_by_seed` holds the rows of `comparison.csv`, and then the same rows for each repeat.
    """
    tables = [{(row["case"], row["market"], row["run"]): row for row in rows} for rows in rows_by_seed]
    found = []
    for case, market, run in (key for key in tables[0] if key[0] != base):
        for figure in FIGURES:
            ours, theirs = (
                [table.get((name, market, run), {}).get(figure) for table in tables] for name in (case, base)
            )
            if ours[0] is not None and theirs[0] is not None:
                change = change_between(theirs, ours, ROUNDING / 100 if figure.endswith("_share") else ROUNDING)
                key = {"case": case, "base": base, "market": market, "run": run, "figure": figure}
                values = {"base_value": theirs[0], "value": ours[0]}
                found.append(key | values | change.columns() | {"repeats": len(tables) - 1})
    return found


def changes_of(rows: Sequence[Row]) -> Changes:
    return {(row["case"], row["market"], row["run"], row["figure"]): change_of(row) for row in rows}


def change_of(row: Row) -> Change:
    """Return the change in a row of `differences.csv` or `contributions.csv`."""
    return Change(row["change"], None if None in (row["low"], row["high"]) else (row["high"] - row["low"]) / 2)
