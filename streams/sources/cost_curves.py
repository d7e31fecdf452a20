"""A cost curve, given as points, as the steps of a bid."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from schemas.base import FieldError
from schemas.settings import BidSettings, PenaltySettings
from streams.sources.notes import Notes, listed

Point = tuple[float, float]
"""MW and $/h."""

_HIGHEST_CAP = 2000.0
_DIGITS = 9  # enough to lose no cost, and few enough to drop the noise of a subtraction


def between(points: Sequence[Point], low_mw: float, high_mw: float) -> list[Point]:
    """The curve from one output to another. Its first and last segments go on in a straight line."""

    def at(mw: float) -> Point:
        if len(points) == 1:
            return mw, points[0][1]
        one, other = next((pair for pair in pairwise(points) if mw <= pair[1][0]), points[-2:])
        return mw, one[1] + _slope(one, other) * (mw - one[0])

    inner = [point for point in points if low_mw + 1e-6 < point[0] < high_mw - 1e-6]
    return [at(low_mw), *inner, at(high_mw)] if high_mw > low_mw else [at(low_mw)]


@dataclass
class Bidder:
    """Makes a fleet's bids, and keeps track of what the market's rules must allow or could not."""

    lowest_price: float = 0
    highest_price: float = 0
    capped: list[str] = field(default_factory=list)
    not_convex: list[str] = field(default_factory=list)

    def offer(self, name: str, points: Sequence[Point]) -> dict[str, Any]:
        """A bid's `energy` and `min_load_cost`, for points that run from the least output to the most."""
        if not np.isfinite([*(cost for _, cost in points), *starmap(_slope, pairwise(points))]).all():
            raise FieldError("energy", "the cost curve is too steep for its prices to be numbers")
        hull = _lower_hull(points)
        hull_mw, hull_cost = zip(*hull, strict=True)
        mw, cost = np.array(points).T
        if (cost - np.interp(mw, hull_mw, hull_cost) > 1e-6 * np.maximum(abs(cost), 1)).any():
            self.not_convex.append(name)
        prices = [round(_slope(one, other), _DIGITS) for one, other in pairwise(hull)] or [0.0]
        if prices[-1] > _HIGHEST_CAP:
            self.capped.append(name)
        # Of steps at one price, the last one's end stands.
        ends_mw = dict(zip((min(price, _HIGHEST_CAP) for price in prices), hull_mw[1:] or hull_mw, strict=True))
        self.lowest_price = min(self.lowest_price, *ends_mw)
        self.highest_price = max(self.highest_price, *ends_mw)
        return {
            "energy": [(end_mw, price) for price, end_mw in ends_mw.items()],
            # The market counts energy from the output nearest to 0.
            "min_load_cost": round(float(np.interp(0, hull_mw, hull_cost)), _DIGITS),
        }

    def settings(self, notes: Notes) -> dict[str, float]:
        """The rules under which every bid is accepted."""
        limits, settings = BidSettings(), {}
        if self.not_convex:
            notes.assumed.append(
                f"A bid's prices cannot fall, so these bid the convex hull below their cost: {listed(self.not_convex)}."
            )
        if self.highest_price > limits.cap:
            settings["bids.cap"] = _HIGHEST_CAP
            notes.assumed.append(f"Costs pass the bid cap, so bids.cap is {_HIGHEST_CAP:g}, which doubles penalties.")
        if self.capped:
            notes.assumed.append(f"Costs above {_HIGHEST_CAP:g} $/MWh are bid at that price: {listed(self.capped)}.")
        if self.lowest_price < limits.floor:
            floor = float(np.floor(self.lowest_price))
            settings |= {"bids.floor": floor, "penalties.surplus": PenaltySettings().surplus + limits.floor - floor}
            notes.assumed.append(f"Costs pass the bid floor, so bids.floor is {floor:g}, and the surplus price below.")
        return settings


def _slope(one: Point, other: Point) -> float:
    return (other[1] - one[1]) / (other[0] - one[0])


def _lower_hull(points: Sequence[Point]) -> list[Point]:
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull
