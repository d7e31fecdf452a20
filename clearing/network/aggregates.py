"""Trading hubs and load aggregation points (LAPs), whose prices are weighted means of their buses'."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from clearing.core.arrays import Floats, texts
from schemas.base import SYSTEM
from schemas.network import Aggregate, Bus


class Aggregates:
    """`weights` is `[aggregate, bus]`, and each of its rows sums to 1. A bus of weight 0 is no member."""

    def __init__(self, aggregates: Sequence[Aggregate], buses: Sequence[Bus], bus_position: Mapping[str, int]) -> None:
        self.ids = texts(aggregate.id for aggregate in aggregates)
        weights, areas = sparse.lil_array((len(aggregates), len(buses))), []
        self.of_load = np.full(len(buses), -1)
        """By bus, the aggregate at which its load may settle, or -1 for none."""
        for position, aggregate in enumerate(aggregates):
            total = math.fsum(aggregate.weights.values())
            members = [bus_position[name] for name in aggregate.members]
            weights[position, members] = [aggregate.weights[name] / total for name in aggregate.members]
            own_areas = {buses[member].area for member in members}
            areas.append(own_areas.pop() if len(own_areas) == 1 else SYSTEM)
            if aggregate.settles_load:
                self.of_load[members] = position
        self.weights, self.areas = weights.tocsr(), texts(areas)

    def __len__(self) -> int:
        return len(self.ids)

    def mean(self, by_bus: Floats) -> Floats:
        """Return `sum(weight * value)` over each aggregate's buses.

        With $20 at A and $40 at B, weights of 1 and 3 give (20 + 3 * 40) / 4 = $35:

        >>> from clearing.examples import clear, event, load, unit
        >>> line = {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 60}
        >>> hub = {"id": "HUB", "weights": {"A": 1, "B": 3}}
        >>> grid = event("network", buses=[{"id": "A"}, {"id": "B"}], branches=[line], aggregates=[hub])
        >>> a, b = unit("A", 200, bid=20), unit("B", 200, bid=40, bus="B")
        >>> clear(grid, a, b, load(100, bus="B"), fmm={"enabled": False})("aggregate_prices", "lmp")
        [35.0]
        """
        return np.asarray(self.weights @ by_bus)

    def total(self, by_bus: Floats) -> Floats:
        """Return the plain sum over each aggregate's buses."""
        return np.asarray(self.weights.sign() @ by_bus)
