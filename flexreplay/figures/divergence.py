"""Running totals of how far our prices are from published ones."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from schemas.divergence import COMPONENTS
from schemas.results import Block


@dataclass
class Errors:
    """Of one run, with each published price at its last revision."""

    prices: int = 0
    intervals: int = 0
    total: float = 0.0
    absolute_total: float = 0.0


class DivergenceTally:
    def __init__(self) -> None:
        self.by_run: dict[str, Errors] = defaultdict(Errors)
        self.by_component: dict[tuple[str, str], Errors] = defaultdict(Errors)
        """By run and component, at aggregates. A row does not say what it revises, so these are as first matched."""
        self.revisions = 0
        self.stood_in_for: set[str] = set()
        """Locations that the model lacks, for which its one price stands."""

    @property
    def rows(self) -> int:
        return self.revisions + sum(errors.prices for errors in self.by_run.values())

    def add(self, block: Block) -> None:
        columns, errors = block.columns, self.by_run[block.run]
        is_revision = columns["revision"] > 0
        replaced = (columns["lmp"] - columns["replaced_lmp"])[is_revision]
        self.revisions += len(replaced)
        errors.prices += len(block) - len(replaced)
        errors.intervals += int(columns["first_of_interval"].sum())
        errors.total += float(columns["error"].sum() - replaced.sum())
        errors.absolute_total += float(np.abs(columns["error"]).sum() - np.abs(replaced).sum())
        self.stood_in_for.update(columns["location"][columns["location"] != columns["compared_with"]])
        for name in COMPONENTS:
            first = columns.get(f"{name}_error", np.full(len(block), np.nan))[~is_revision]
            if len(first := first[~np.isnan(first)]):
                errors = self.by_component[block.run, name]
                errors.prices += len(first)
                errors.total += float(first.sum())
                errors.absolute_total += float(np.abs(first).sum())
