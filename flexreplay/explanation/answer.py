"""All that is told about one price."""

from dataclasses import asdict, dataclass, field
from typing import Any

from clearing.results.explanation.answer import Account
from clearing.results.explanation.capacity import Unused
from clearing.results.explanation.changes import Change
from clearing.results.explanation.held_ramp import HeldRamp


@dataclass(frozen=True)
class LastRun:
    """The run of the same kind before this one. A figure is None where that run did not give it."""

    run_at: str
    run_at_local: str
    price: float | None
    """What it expected the same price to be."""
    net_load_change_mw: float
    """This run's forecast for the interval, less that run's for the interval, or else for its last one."""


@dataclass(frozen=True)
class Explanation(Account):
    """An account, and the price that it is of. Times are RFC 3339, in UTC unless they are named local."""

    market: str = "main"
    run: str = "RTD"
    run_at: str = ""
    interval_start: str = ""
    bus: str | None = None
    area: str | None = None
    ramp: str | None = None
    aggregate: str | None = None
    reserve: str | None = None
    binding: bool = True
    timezone: str = "UTC"
    run_at_local: str = ""
    interval_start_local: str = ""
    summary: list[str] = field(default_factory=list)
    last_run: LastRun | None = None
    changes: list[Change] = field(default_factory=list)
    held_ramp: HeldRamp | None = None
    unused: list[Unused] = field(default_factory=list)
    """The cheaper capacity that did not run. It is given for a price of energy only."""

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)
