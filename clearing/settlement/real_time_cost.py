"""The cost that real-time bid cost recovery (BCR) counts for an interval."""

from itertools import pairwise

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import NOTICED_MW
from clearing.settlement.deviations import unoffered_mw
from clearing.settlement.energy import settle_energy
from clearing.settlement.position import Delivery, Position
from clearing.settlement.statement import Statement


def real_time_cost(delivery: Delivery, statement: Statement) -> Floats:
    """The bid cost in dollars, beyond that of the day-ahead schedule. `statement` is the delivery's own."""
    cost_per_h, day_ahead = delivery.last["cost_per_h"], delivery.positions.get("DAM")
    if day_ahead is None:
        return cost_per_h * delivery.hours
    cost = (cost_per_h - day_ahead["cost_per_h"] + day_ahead["day_ahead_only_cost_per_h"]) * delivery.hours
    if delivery.settings.settlement.recover_undelivered:
        return cost
    # A cost no higher than the revenue leaves no loss to recover, while a gain still counts against the day's losses.
    return np.where(_cannot_deliver(delivery, day_ahead), np.minimum(cost, _revenue(delivery, statement)), cost)


def _cannot_deliver(delivery: Delivery, day_ahead: Position) -> Flags:
    """Whether each account sold more day-ahead than its forecast, outages or bid let a real-time run dispatch."""
    sold_mw = day_ahead["mw"]
    lacking_mw = np.max([unoffered_mw(position, sold_mw, 1) for position in delivery.positions.values()], axis=0)
    return np.minimum(lacking_mw, sold_mw) > NOTICED_MW


def _revenue(delivery: Delivery, statement: Statement) -> Floats:
    """All real-time dollars of the interval: those of its statement, and its share of each run's energy."""
    shares = [(statement, 1.0)] + [
        (settle_energy(position, before), delivery.hours / position.hours)
        for before, position in pairwise(delivery.positions.values())
    ]
    dollars, payee = np.zeros(len(delivery.accounts)), delivery.accounts.payees[1]
    for paid, share in shares:
        for stage, cents in paid.revenues():
            if stage == "real_time":
                dollars += cents[payee] / 100 * share
    return dollars
