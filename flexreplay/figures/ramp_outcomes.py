"""Running totals of what became of ramp awards, and of the sufficiency tests."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from schemas.results import Block

Floats = NDArray[np.float64]

PARTS = ("deployed", "unneeded", "congestion", "economics", "resource")


class DeploymentTally:
    def __init__(self) -> None:
        self.mw: dict[tuple[str, str, str, str], Floats] = defaultdict(lambda: np.zeros(len(PARTS)))
        """Summed over intervals, in the order of PARTS, by run, direction, area and resource class."""

    def add(self, block: Block) -> None:
        columns = block.columns
        parts_mw = np.column_stack([columns[f"{part}_mw"] for part in PARTS])
        keys = zip(columns["direction"], columns["area"], columns["resource_class"], strict=True)
        for key, mw in zip(keys, parts_mw, strict=True):
            self.mw[block.run, *key] += mw

    def by(self, run: str, direction: str) -> dict[str, Floats]:
        """The whole, then each area and each class where there are several, the largest first."""
        areas: dict[str, Floats] = {}
        classes: dict[str, Floats] = {}
        for (*its, area, resource_class), mw in self.mw.items():
            if its == [run, direction]:
                for totals, label in ((areas, f"area {area}"), (classes, resource_class)):
                    totals[label] = totals.get(label, 0) + mw
        lines = {"all": np.sum(list(areas.values()), axis=0)} if areas else {}
        for totals in (areas, classes):
            if len(totals) > 1:
                lines |= sorted(totals.items(), key=lambda item: -item[1].sum())
        return lines


class SufficiencyTally:
    """Counts of quarters by area and direction. Only a quarter's last test counts."""

    def __init__(self) -> None:
        self.tested: Counter[tuple[str, str]] = Counter()
        self.failed: Counter[tuple[str, str]] = Counter()
        self._has_failed: dict[tuple[int, str, str], bool] = {}

    def add(self, block: Block) -> None:
        # A test runs before its hour, and no later test goes back to a quarter that has begun.
        self._has_failed = {key: failed for key, failed in self._has_failed.items() if key[0] >= block.run_at_s}
        names = ("interval_start", "area", "direction", "passed")
        for start_s, area, direction, passed in zip(*(block.columns[name].tolist() for name in names), strict=True):
            key = start_s, area, direction
            self.tested[area, direction] += key not in self._has_failed
            self.failed[area, direction] += (not passed) - self._has_failed.get(key, False)
            self._has_failed[key] = not passed
