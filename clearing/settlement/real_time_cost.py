"""The cost that real-time bid cost recovery (BCR) counts for an interval."""

from clearing.core.arrays import Floats
from clearing.settlement.position import Delivery
from clearing.settlement.statement import Statement


def real_time_cost(delivery: Delivery, statement: Statement | None = None) -> Floats:
    """The bid cost in dollars of what real time chose, beyond the day-ahead schedule. Starts are counted apart.

    The cost does not depend on `statement`.
    """
    cost = delivery.chosen_cost(delivery.last)
    if day_ahead := delivery.positions.get("DAM"):
        # The day-ahead market pays for its own transitions.
        return cost - delivery.once(day_ahead, "transition_cost")
    return cost
