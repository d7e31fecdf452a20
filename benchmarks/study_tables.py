"""The options and the tables that the scripts of docs/guide/studies.md share."""

import argparse
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from benchmarks.study import arguments, print_row
from benchmarks.study_replays import Figures, Replay, measured
from flexreplay.comparison.noise import change_between
from flexreplay.comparison.text import change_text

Line = tuple[str, str, float, int]
"""A label, a figure, its scale and its decimals."""


def study_arguments(description: str | None) -> argparse.ArgumentParser:
    parser = arguments(description, day=date(2020, 7, 15), days=1)
    parser.add_argument("--repeats", type=int, default=3, help="nudged replays of each case")
    parser.add_argument("--cache", type=Path, default=Path("out/studies"), help="delete it when the product changes")
    return parser


def replays_of(cases: Mapping[str, tuple[str, str]], given: argparse.Namespace) -> dict[str, list[Figures]]:
    """Return the figures of each case, which is a preset and a day-ahead design, without a nudge and under each."""
    replays = {
        name: [Replay(given.day, given.days, *rules, seed) for seed in range(given.repeats + 1)]
        for name, rules in cases.items()
    }
    figures = measured([replay for own in replays.values() for replay in own], given.cache, given.jobs)
    return {name: [figures[replay] for replay in own] for name, own in replays.items()}


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def change_cell(base: Sequence[float], case: Sequence[float], decimals: int) -> str:
    change = change_between(base, case)
    text = change_text(change, decimals=decimals)
    return f"**{text}**" if change.verdict == "beyond noise" else text.replace("~", r"\~")


def print_changes(cases: Mapping[str, Sequence[Figures]], lines: Sequence[Line]) -> None:
    """Print the first case's figures and the others' changes, which are bold where they exceed the noise."""
    base, *others = cases
    print_header("", f"`{base}`", *(f"`{name}`, change" for name in others))
    for label, figure, scale, decimals in lines:
        first, *rest = ([figures.get(figure, 0.0) * scale for figures in own] for own in cases.values())
        print_row(label, f"{first[0]:z,.{decimals}f}", *(change_cell(first, values, decimals) for values in rest))
