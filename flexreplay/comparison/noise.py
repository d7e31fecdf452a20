"""The rule that tells a difference from noise. docs/guide/noise.md gives its rate of false alarms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["beyond noise", "within noise", "noise unknown"]
ENOUGH_REPEATS = 3
"""Fewer repeats show too little of the noise, so their spread is widened in proportion."""
ROUNDING = 0.005
"""Half a cent, or as little of any other unit. A change this small is no finding, however still the replays are."""


@dataclass(frozen=True)
class Change:
    """A case's figure less the base's. Its range is `amount` plus or minus `noise`, which is None without repeats."""

    amount: float
    noise: float | None

    @property
    def verdict(self) -> Verdict:
        if self.noise is None:
            return "noise unknown"
        return "beyond noise" if abs(self.amount) > self.noise else "within noise"

    def columns(self) -> dict[str, float | str | None]:
        low, high = (None, None) if self.noise is None else (self.amount - self.noise, self.amount + self.noise)
        return {"change": self.amount, "low": low, "high": high, "verdict": self.verdict}


def change_between(base: Sequence[float | None], case: Sequence[float | None], rounding: float = ROUNDING) -> Change:
    """Compare two figures, each given for the replay without a nudge and then for each repeat.

    The noise is the sum of the two spreads. It is not that of the differences seed by seed: two cases may jump together
    under the few seeds that were tried, and apart under the next. A repeat that lacks the figure is left out.
    """
    samples = [[value for value in values if value is not None] for values in (base, case)]
    amount = samples[1][0] - samples[0][0]
    repeats = min(map(len, samples)) - 1
    if not repeats:
        return Change(amount, None)
    spread = sum(max(values) - min(values) for values in samples)
    return Change(amount, max(spread * max(1, ENOUGH_REPEATS / repeats), rounding))
