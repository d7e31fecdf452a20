"""What the lower layers know of the flexible ramping product (FRP), whose price enters the price of energy.

Its rules are in `clearing.products.frp`.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Flags, Floats, Ints
from clearing.formulation.injections import Injections
from clearing.solver.linear import Linear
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
    export_price: Floats | None = None
    """What one more MW of net export in the next interval is worth to each area's rows, without the system.

    Only zonal rows have a net export in them.
    """

    def uncongested_price(self, area_of_bus: Ints) -> Floats:
        """`[bus, interval]`: the price without the congestion of a deployment scenario."""
        if self.in_pass_group is None:
            return self.bus_price
        return np.where(self.in_pass_group, self.area_price[-1], self.area_price[:-1])[area_of_bus]


@dataclass(frozen=True)
class Stranded:
    mw: Floats
    """`[resource, interval]`."""
    alerts: list[Alert] = field(default_factory=list)
    error_mw: Floats | None = None
    """The error that the awards were tested against, `[bus, interval]` in t+1. None where there are no awards."""
    spilled_mw: Floats | None = None
    """The part of it that is extra output at curtailed plants."""


@dataclass(frozen=True)
class DeploymentScenario:
    """The flow case of the nodal design, in which all awards of t are deployed in t+1. Arrays are `[bus, interval]`."""

    change: Injections
    """The deployed awards less the forecast error that they meet, in t+1."""
    is_priced: Flags
    """Whether the bus's group of areas has a requirement in t."""
    zone_of_bus: Ints
    """In t+1. A zone is the part of a group that lies in one island."""
    error_share: Floats
    """The bus's share of its zone's forecast error in t+1."""


class Design(Protocol):
    """One direction of FRP in one run. A design adds its rows to the model when it is made."""

    award: Linear
    """The award variables `[resource, interval]`, in the interval t+1 in which their capacity is held."""
    relaxation_steps: Linear
    """The MW short on each step of each demand curve, `[step, area, interval]` with the system last."""

    @property
    def deployment(self) -> DeploymentScenario | None:
        """The deployment scenario, which a zonal design does not have."""

    def priced_rows(self) -> Ints:
        """Return the numbers of the rows whose duals make up the FRP price."""

    def procured(self, schedule: Solution, pricing: Solution) -> Procured: ...
