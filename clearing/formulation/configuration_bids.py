"""What multi-stage units bid for each configuration, for those who work out costs after a run."""

from dataclasses import dataclass

from clearing.core.arrays import Flags, Floats, Ints
from clearing.inputs.offers import Offers
from clearing.solver.linear import Linear


@dataclass(frozen=True)
class ConfigurationBids:
    """`[configuration, interval]`, but the first three are by configuration."""

    unit: Ints
    pmin_mw: Floats
    pmax_mw: Floats
    bids: Offers
    is_self_committed: Flags
    running: Linear

    def __deepcopy__(self, _: object) -> "ConfigurationBids":
        return self
