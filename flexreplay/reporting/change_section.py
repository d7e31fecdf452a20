"""The changes between the cases of a comparison, each with its noise."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from flexreplay.comparison.change_files import read_differences
from flexreplay.comparison.differences import change_of
from flexreplay.comparison.figures import TABLE_NAME, Row
from flexreplay.comparison.text import FIGURE_LINES, change_text, noise_note
from flexreplay.reporting.parts import Section, Table


def stored_differences(folders: Mapping[str, Path]) -> list[Row]:
    """Return the differences that have a range and whose two cases are both in the report, under the names shown."""
    names = {path.resolve(): name for name, path in folders.items()}
    return [
        row | {side: names[parent / row[side]] for side in ("case", "base")}
        for parent in dict.fromkeys(path.parent for path in names)
        if (parent / TABLE_NAME).is_file()
        for row in read_differences(parent).drop_nulls().to_dicts()
        if parent / row["case"] in names and parent / row["base"] in names
    ]


def with_changes(section: Section, differences: list[Row], market_and_run: tuple[str, str]) -> Section:
    """Add a table of the changes from each base to a section that sets cases side by side."""
    own = [row for row in differences if (row["market"], row["run"]) == market_and_run]
    by_base: dict[str, list[Row]] = defaultdict(list)
    for row in own:
        by_base[row["base"]].append(row)
    tables = [*section.tables, *(_table(base, rows) for base, rows in by_base.items())]
    return replace(section, note=f"{section.note} {noise_note(own)}".strip(), tables=tables)


def _table(base: str, differences: list[Row]) -> Table:
    changes = {(row["case"], row["figure"]): change_of(row) for row in differences}
    cases = list(dict.fromkeys(case for case, _ in changes))
    rows = [
        [
            label,
            *(
                change_text(changes[case, figure], scale, decimals) if (case, figure) in changes else None
                for case in cases
            ),
        ]
        for figure, (label, scale, decimals) in FIGURE_LINES.items()
        if any((case, figure) in changes for case in cases)
    ]
    return Table(f"Change from {base}", ["Figure", *cases], rows, word_columns=1)
