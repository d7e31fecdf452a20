"""What an audit checked, found and left out."""

from collections import Counter
from dataclasses import dataclass, field

from schemas.base import rfc3339

CHECKS = (
    "rows",
    "balance",
    "limits",
    "ramps",
    "starts",
    "minimum times",
    "reserves",
    "stored energy",
    "flows",
    "prices",
    "congestion",
    "penalties",
    "money",
    "recovery",
)
NEVER_CHECKED = (
    "that dispatch is the cheapest, and prices its duals",
    "balance and flows in advisory intervals, which raise no alerts",
    "the ramp into the first interval of DAM and FMM",
    "ramp requirements and deployment cases, and day-ahead capacity beyond its nodal flows",
    "the size of charges other than energy and bid cost recovery",
    "runs missing from every table, before the first or after the last",
)
_KEPT_PER_CHECK = 1000


@dataclass(frozen=True)
class Breach:
    check: str
    table: str
    market: str
    run: str
    run_at_s: int
    interval_start_s: int
    subject: str
    size: float
    unit: str
    reason: str

    def __str__(self) -> str:
        size = f"{self.size:,.4f}".rstrip("0").rstrip(".")
        return (
            f"{self.table}: market {self.market}, {self.run} run of {rfc3339(self.run_at_s)}, "
            f"interval {rfc3339(self.interval_start_s)}, {self.subject}: {self.reason} ({size} {self.unit})"
        )


@dataclass
class Audit:
    runs: int = 0
    checked: Counter[str] = field(default_factory=Counter)
    """Comparisons made, by check."""
    breach_counts: Counter[str] = field(default_factory=Counter)
    breaches: list[Breach] = field(default_factory=list)
    """The first 1,000 of each check."""
    skipped: Counter[str] = field(default_factory=Counter)
    """How often a feature was beyond a check, by `check: what`."""

    @property
    def passed(self) -> bool:
        return not self.breaches

    def add(self, breach: Breach) -> None:
        self.breach_counts[breach.check] += 1
        if self.breach_counts[breach.check] <= _KEPT_PER_CHECK:
            self.breaches.append(breach)

    def skip(self, check: str, what: str, count: int = 1) -> None:
        if count:
            self.skipped[f"{check}: {what}"] += count
