"""The demand that a run clears: forecast load, bid-in demand and virtual bids."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.linear import Linear

Amount = TypeVar("Amount", Linear, Floats)


@dataclass(frozen=True)
class Traded(Generic[Amount]):
    """An item is one party's trade at one bus. The first items are the buses' forecast load that nobody bids for."""

    party: NDArray[np.object_]
    coordinator: NDArray[np.object_]
    """Both are None for the forecast load."""
    kind: NDArray[np.object_]
    """`load`, `demand`, `virtual_demand` or `virtual_supply`."""
    bus: Ints
    mw: Amount
    """Taken from the network, `[item, interval]`: virtual supply is negative."""

    @property
    def is_virtual(self) -> Flags:
        return (self.kind == "virtual_demand") | (self.kind == "virtual_supply")
