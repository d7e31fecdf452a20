"""What the lower layers know of the flexible ramping product (FRP), whose price enters the price of energy.

Its rules are in `clearing.products.frp`.
"""

from dataclasses import dataclass, field
from typing import Protocol

from clearing.core.alerts import Alert
from clearing.core.arrays import Flags, Floats
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Requirements:
    """One direction of one run, `[area, interval]` with the system as the last area.

    An interval's requirement is met by its awards and concerns the next interval, so the last has none.
    """

    sign: int
    mw: Floats
    is_given: Flags
    step_width_mw: Floats
    step_price: Floats
    """The demand curves, `[area, interval, step]`, from the first MW short."""
    shares: Floats
    """`[component, area, interval]`."""
    fallbacks: dict[str, list[str]]
    """By reason, the areas whose binding requirement is a fallback."""


@dataclass(frozen=True)
class Procured:
    """What a design bought in one direction. Areas' figures are `[area, interval]`, with the system last."""

    requirements: Requirements
    award_mw: Floats
    """`[resource, interval]`."""
    required_mw: Floats
    effective_mw: Floats
    minimum_mw: Floats
    relaxed_mw: Floats
    area_price: Floats
    bus_price: Floats
    is_deliverable: bool = False
    """Whether the run itself held a flow case with all these awards deployed."""
    in_pass_group: Flags | None = None
    """Where areas have no rows of their own, and share the system's. Only the nodal design has such a group."""


@dataclass(frozen=True)
class Stranded:
    mw: Floats
    """`[resource, interval]`."""
    alerts: list[Alert] = field(default_factory=list)


class Design(Protocol):
    """A design adds its rows to the model when it is made."""

    def procured(self, schedule: Solution, pricing: Solution) -> Procured: ...
