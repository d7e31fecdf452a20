"""What a bid asks for an output."""

import math

from schemas.events import Bid


def energy_cost_per_h(bid: Bid | None, from_mw: float, to_mw: float) -> float:
    """The area under the bid curve, negative for a move down. The first and last steps reach as far as needed."""
    cost, low_mw = 0.0, -math.inf
    steps = bid.energy if bid else ()
    for number, (end_mw, price) in enumerate(steps, start=1):
        high_mw = math.inf if number == len(steps) else end_mw
        cost += price * (min(max(to_mw, low_mw), high_mw) - min(max(from_mw, low_mw), high_mw))
        low_mw = high_mw
    return cost


def running_cost_per_h(bid: Bid | None, base_mw: float, mw: float) -> float:
    """The minimum load cost, and the energy beyond the minimum, of a unit that is online."""
    return bid.min_load_cost + energy_cost_per_h(bid, base_mw, mw) if bid else 0.0
