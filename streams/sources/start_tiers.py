"""Hot, warm and cold start-up costs, as the test systems give them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any


def startup_cost_fields(tiers: Sequence[tuple[float, float]]) -> dict[str, Any]:
    """A bid's fields, from (hours offline from which it holds, cost). Of two from the same hour, the later wins.

    >>> startup_cost_fields([(4, 100), (10, 250), (12, 250), (20, 400)])
    {'startup_cost': 400, 'hot_startup_costs': [(600, 100), (1200, 250)]}
    """
    by_lag = sorted(dict(tiers).items())
    hot = [(round(60 * until_h, 2), cost) for (_, cost), (until_h, colder) in pairwise(by_lag) if cost != colder]
    return {"startup_cost": by_lag[-1][1] if by_lag else 0, "hot_startup_costs": hot}
