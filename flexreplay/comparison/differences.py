"""`differences.csv`: each case's change from the base, with its range."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from flexreplay.comparison.figures import Row
from flexreplay.comparison.noise import ROUNDING, Change, change_between
from flexreplay.figures.scorecard import FIGURES
from streams.errors import InputError
from streams.tables.results_reader import GUARDED_FORMULA

DIFFERENCES_NAME = "differences.csv"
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
    """Return the change in a row of `differences.csv` or `contributions.csv`, whose cells may still be text."""
    amount = float(row["change"])
    return Change(amount, None if row["high"] in (None, "") else (float(row["high"]) - float(row["low"])) / 2)


def read_changes(folder: Path) -> Changes:
    """Return the changes stored in a comparison's folder. There are none if it has no `differences.csv`."""
    path = folder / DIFFERENCES_NAME
    if not path.is_file():
        return {}
    changes: Changes = {}
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.DictReader(file)
        try:
            for row in rows:
                changes |= changes_of([row | {"market": re.sub(GUARDED_FORMULA, r"\1", row["market"])}])
        except KeyError as error:
            raise InputError(f"{path}: column {error} is missing from the header") from None
        except (ValueError, TypeError, csv.Error) as error:
            raise InputError(f"{path}, line {rows.line_num}, column 'change', 'low' or 'high': {error}") from None
    return changes
