"""How each case differs from the first, in sentences and as a table, and whether by more than the noise."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from flexreplay.comparison.change_files import read_differences
from flexreplay.comparison.differences import change_of
from flexreplay.comparison.figures import TABLE_NAME, Row
from flexreplay.comparison.noise import ROUNDING, Change
from flexreplay.comparison.text import change_text, noise_note
from flexreplay.figures.scorecard import Scorecard
from flexreplay.reporting.parts import Finding, Table
from flexreplay.reporting.totals import Totals


class _Figure(NamedTuple):
    words: str
    unit: str
    amount: str
    """How an amount of it is spelt in a sentence."""
    decimals: int
    scale: int = 1

    def shown(self, amount: float) -> float:
        return round(abs(amount) * self.scale, self.decimals)

    def spelt(self, amount: float) -> str:
        return self.amount.format(f"{self.shown(amount):,.{self.decimals}f}")


# In the order in which a reader wants them.
_FIGURES = {
    "mean_price": _Figure("the mean price", "$/MWh", "${}/MWh", 2),
    "bid_cost": _Figure("bid cost", "$", "${}", 0),
    "shortage_mwh": _Figure("shortage", "MWh", "{} MWh", 2),
    "up_stranded_mw": _Figure("mean stranded ramp up", "MW", "{} MW", 1),
    "up_priced_share": _Figure("the share of intervals with ramp up priced", "%", "{} points", 1, 100),
    "bid_cost_recovery": _Figure("bid cost recovery", "$", "${}", 0),
    "highest_price": _Figure("the highest price", "$/MWh", "${}/MWh", 2),
    "down_stranded_mw": _Figure("mean stranded ramp down", "MW", "{} MW", 1),
    "down_priced_share": _Figure("the share of intervals with ramp down priced", "%", "{} points", 1, 100),
    "up_procured_mw": _Figure("mean ramp up procured", "MW", "{} MW", 1),
    "down_procured_mw": _Figure("mean ramp down procured", "MW", "{} MW", 1),
}
_FIGURES_TOLD = 4
_ALWAYS_TABULATED = ("mean_price", "bid_cost")


class CaseChanges:
    """The changes in one market and kind of run. `cases` has that run's totals, and the first is the base."""

    def __init__(self, market: str, run: str, cases: Mapping[str, Totals], folders: Mapping[str, Path]) -> None:
        figures = {name: totals.scorecards.get(market, Scorecard()).figures(run) for name, totals in cases.items()}
        intervals = {name: set(totals.prices["interval_start"].unique()) for name, totals in cases.items()}
        self._base, *others = cases
        self._unlike = {name for name in others if intervals[name] != intervals[self._base]}
        self._changes: dict[str, dict[str, Change]] = {}
        self._differences: list[Row] = []
        for name in others:
            rows = _stored_differences(folders[self._base].resolve(), folders[name].resolve(), market, run)
            stored = {row["figure"]: change_of(row) for row in rows}
            self._differences += rows
            self._changes[name] = {
                figure: _with_noise(figures[name][figure] - figures[self._base][figure], stored.get(figure))
                for figure in _FIGURES
                if figure in figures[name] and figure in figures[self._base]
            }

    def _noticeable(self, case: str) -> dict[str, Change]:
        return {name: change for name, change in self._changes[case].items() if _FIGURES[name].shown(change.amount)}

    def table(self) -> Table:
        differing = {name for case in self._changes for name in self._noticeable(case)}
        if differing or self._has_noise():
            differing |= {name for changes in self._changes.values() for name in _ALWAYS_TABULATED if name in changes}
        rows = [
            [
                f"{figure.words.removeprefix('the ').capitalize()}, {figure.unit}",
                *(
                    change_text(changes[name], figure.scale, figure.decimals) if name in changes else None
                    for changes in self._changes.values()
                ),
            ]
            for name, figure in _FIGURES.items()
            if name in differing
        ]
        key = (
            "\N{PLUS-MINUS SIGN} is the noise, and ~ marks a change within it" if self._has_noise() else "noise unknown"
        )
        return Table(f"Change from {self._base} ({key})", ["Figure", *self._changes], rows, word_columns=1)

    def findings(self, title: str) -> list[Finding]:
        sentences = [
            f"{title}, {case} against {self._base}: {' '.join(self._sentences(case))}"
            for case, changes in self._changes.items()
            if changes
        ]
        return list(map(Finding, sentences))

    def noise_notes(self) -> Iterator[str]:
        if self._has_noise():
            yield noise_note(self._differences)
        if any(change.noise is None for case in self._changes for change in self._noticeable(case).values()):
            yield noise_note([])

    def _has_noise(self) -> bool:
        return any(change.noise is not None for changes in self._changes.values() for change in changes.values())

    def _sentences(self, case: str) -> Iterator[str]:
        changes = self._noticeable(case)
        within = [_FIGURES[name].words for name, change in changes.items() if change.verdict == "within noise"]
        beyond = {name: change for name, change in changes.items() if change.verdict == "beyond noise"}
        unknown = {name: change for name, change in changes.items() if change.verdict == "noise unknown"}
        if not changes:
            yield "no headline figure differs."
        elif beyond:
            yield f"beyond the noise, {_told(beyond)}."
        elif unknown:
            yield f"{_told(unknown)}."
        else:
            yield "no change exceeds the noise."
        if within and (beyond or unknown):
            yield f"The change in {_listed(within[:_FIGURES_TOLD])} is within the noise."
        if case in self._unlike:
            yield "The two cover different intervals, so they are not like for like."


def _stored_differences(base: Path, case: Path, market: str, run: str) -> list[Row]:
    """Return the changes that a comparison stored for this case, if it measured them from this base."""
    if case.parent != base.parent or not (base.parent / TABLE_NAME).is_file():
        return []
    stored = read_differences(case.parent).filter(case=case.name, base=base.name, market=market, run=run)
    return stored.drop_nulls("change").to_dicts()


def _with_noise(amount: float, stored: Change | None) -> Change:
    """A stored range counts only while it is that of the tables as they are."""
    is_current = stored is not None and math.isclose(stored.amount, amount, rel_tol=1e-6, abs_tol=ROUNDING)
    return stored if stored and is_current else Change(amount, None)


def _told(changes: Mapping[str, Change]) -> str:
    clauses = []
    for name, change in list(changes.items())[:_FIGURES_TOLD]:
        figure = _FIGURES[name]
        clause = f"{figure.words} is {figure.spelt(change.amount)} {'higher' if change.amount > 0 else 'lower'}"
        has_range = change.noise is not None and figure.shown(change.noise)
        clauses.append(f"{clause} (\N{PLUS-MINUS SIGN}{figure.spelt(change.noise or 0)})" if has_range else clause)
    return _listed(clauses)


def _listed(parts: list[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last
