"""What the constraints table reports of a limit: its flow, its rating and its shadow price."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Floats, Ints
from clearing.core.tolerances import PRICE_TOLERANCE, TIGHT_MW
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Loading:
    """Limits that bind or are broken, one per place in the arrays."""

    scenario: str
    constraint: NDArray[np.object_]
    interval: Ints
    flow_mw: Floats
    limit_mw: Floats
    shadow_price: Floats
    is_floor: bool = False
    """The flow must be at least the limit."""


class Limits(Protocol):
    """Anything that has rows in the constraints table."""

    def loading(self, schedule: Solution, pricing: Solution) -> Loading: ...


def loading(scenario: str, ids: NDArray[np.object_], flow_mw: Floats, limit_mw: Floats, price: Floats) -> Loading:
    """The cells of these `[limit, interval]` arrays in which the flow is at its limit or has a shadow price."""
    at_limit = (np.abs(flow_mw) >= limit_mw - TIGHT_MW) & (np.abs(flow_mw) > TIGHT_MW)
    cells = link, interval = np.nonzero(at_limit | (price > PRICE_TOLERANCE))
    return Loading(scenario, ids[link], interval, flow_mw[cells], limit_mw[cells], price[cells])
