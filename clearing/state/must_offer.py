"""The day-ahead awards that oblige their holders to bid in real time (the must-offer obligation)."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class DayAwards:
    """One day-ahead run's binding awards. Arrays are packed, `[holder, interval]`."""

    start_s: int
    end_s: int
    step_s: int
    holders: list[str]
    schedule_mw: str
    award_mw: dict[str, str]
    """The awards by product."""
    bids: dict[str, list[tuple[float, float, dict[str, Any]]]]
    """By holder, the bids that the run saw, each with its start and end. Kept only where they may be inserted."""


@dataclass
class ObligationsState:
    days: list[DayAwards] = field(default_factory=list)
    inserted: list[tuple[str, int]] = field(default_factory=list)
    """The resource and start of each inserted bid that no run has reported yet."""
    missed_mw: dict[str, float] = field(default_factory=dict)
    """By resource, the shortfall against its obligation that was last reported and still stands."""

    def forget_before(self, time_s: float) -> None:
        self.days = [day for day in self.days if day.end_s > time_s]
