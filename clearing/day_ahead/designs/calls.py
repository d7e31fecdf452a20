"""What a design's awards could be called for, and at which buses. Nodal purchase and the stranding check share it."""

from dataclasses import dataclass, field

import numpy as np

from clearing.core.arrays import Flags, Floats, shares_within, sum_by
from clearing.day_ahead.designs.gap import ForecastGap
from clearing.day_ahead.designs.requirement import Requirement
from clearing.inputs.run import RunInputs
from clearing.products.frp.spread import error_weights
from clearing.solver.linear import Linear
from schemas.capacity import ROOM_PRODUCT_SIGNS


@dataclass(frozen=True)
class SecondBalance:
    """The reliability capacity of `reliability-energy`, by sign. It meets the gap, in the intervals that have one."""

    awards: dict[int, Linear]
    shortfalls: dict[int, Linear]
    when: Flags


@dataclass
class Calls:
    """A design fills this in as it buys. Corrective capacity is left out, as it has flow cases of its own."""

    inputs: RunInputs
    component_shares: dict[int, Floats]
    """By sign, the shares of load, wind and solar in the uncertainty, `[component, interval]`."""
    requirements: list[Requirement] = field(default_factory=list)
    gap: ForecastGap | None = None
    second_balance: SecondBalance | None = None

    def of_sign(self, sign: int) -> list[Requirement]:
        """The requirements of the products that hold room in this direction."""
        return [one for one in self.requirements if ROOM_PRODUCT_SIGNS.get(one.product) == sign]

    def spread(self, sign: int, *requirements: Requirement) -> Floats:
        """Each bus's share of the error behind these requirements, `[bus, interval]`.

        An area's own requirement is for an error inside it. The rest of the system's is for an error anywhere.
        """
        inputs, shares = self.inputs, self.component_shares[sign][:, None]
        areas, system = len(inputs.grid.areas), np.zeros(inputs.load_mw.shape, dtype=np.int64)
        area = system + inputs.grid.area_of_bus[:, None]
        anywhere = error_weights(inputs, shares, system, 1)
        inside = error_weights(inputs, np.repeat(shares, areas, axis=1), area, areas)
        error_mw = np.zeros(anywhere.shape)
        for one in requirements:
            own_mw = one.need_mw[:-1]
            error_mw += inside * own_mw[inputs.grid.area_of_bus] + anywhere * (one.error_mw - own_mw.sum(axis=0))
        return shares_within(system, np.where(error_mw.any(axis=0), error_mw, anywhere), 1)

    def at_buses(self, resource_mw: Floats) -> Floats:
        return sum_by(self.inputs.roster.bus, resource_mw, len(self.inputs.grid.buses))
