"""The route through a unit's configurations that obeys its orders best.

Orders, outages and timers can contradict one another. A run holds the unit only to the orders that this route meets,
and may always take the route itself. So a feasible choice of configurations always exists.
"""

import heapq
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from clearing.resources.multi_stage.orders import StageOrders
from clearing.resources.multi_stage.plant import OFFLINE
from clearing.state.status import LONG_AGO_S

# What a route is charged, in rising order. No number of one kind in a horizon outweighs one of the next.
_SIZE, _EARLINESS, _MOVE, _OFF_SCHEDULE, _SHORT_NOTICE, _UNWANTED, _WRONG_STATUS, _OFF_PLAN, _UNSETTLED = (
    10 ** (7 * rank) for rank in range(9)
)


class _Place(NamedTuple):
    node: int
    entered_s: float
    switched_s: float
    """When the unit last started or stopped."""


def find_route(orders: StageOrders) -> list[int]:
    """A configuration, or OFFLINE, for each interval."""
    return _Search(orders).run()


class _Search:
    """Dijkstra's shortest-path search, over intervals, configurations and running timers."""

    def __init__(self, orders: StageOrders) -> None:
        self._orders, self._exits, roster = orders, cache(orders.exits), orders.situation.roster
        self._min_up_s, self._min_off_s = float(roster.min_up_s[orders.unit]), float(roster.min_off_s[orders.unit])
        self._longest_stay_s = {c: max(orders.least_stay_s(c, to) for to in orders.own) for c in orders.own}
        self._by_size = [OFFLINE, *sorted(orders.own, key=lambda c: orders.plant.pmax_mw[c])]

    def run(self) -> list[int]:
        orders = self._orders
        queue: list[tuple[int, tuple[int, ...], _Place]] = [
            (charge, (place.node,), place) for charge, place in self._first()
        ]
        heapq.heapify(queue)
        seen: set[tuple[int, _Place]] = set()
        while True:
            charge, route, place = heapq.heappop(queue)
            if (t := len(route)) == len(orders.steps):
                return list(route)
            if (t, place := self._without_spent_timers(t, place)) not in seen:
                seen.add((t, place))
                for added, after in self._next(t, place):
                    heapq.heappush(queue, (charge + added, (*route, after.node), after))

    def _first(self) -> Iterator[tuple[int, _Place]]:
        orders, step = self._orders, self._orders.steps[0]
        if orders.was is not None:
            yield from self._next(0, _Place(orders.was, orders.since_s, orders.switched_s))
            return
        for node in step.available:
            size = self._by_size.index(node) * _SIZE
            yield self._charge(0, node) + size, _Place(node, LONG_AGO_S, orders.switched_s)
        if orders.was_online is None:
            yield self._charge(0, OFFLINE), _Place(OFFLINE, LONG_AGO_S, LONG_AGO_S)
        elif step.may_stop:
            yield self._charge(0, OFFLINE) + _MOVE, _Place(OFFLINE, LONG_AGO_S, step.start_s)

    def _next(self, t: int, place: _Place) -> Iterator[tuple[int, _Place]]:
        orders, step, node = self._orders, self._orders.steps[t], place.node
        if node == OFFLINE or node in step.available:
            yield self._charge(t, node), place
        for to in self._exits(t, node):
            is_held = node != OFFLINE and not orders.is_released(t, node)
            if is_held and step.start_s - place.entered_s < orders.least_stay_s(node, to):
                continue
            switches = OFFLINE in (node, to)
            too_soon = step.start_s - place.switched_s < (self._min_off_s if node == OFFLINE else self._min_up_s)
            if switches and too_soon and step.available and not step.is_settled:
                continue
            charge = self._charge(t, to) + _MOVE + (len(orders.steps) - t) * _EARLINESS
            # A unit that is forced out of a configuration goes to the nearest, and would rather not stop.
            charge += _MOVE if to == OFFLINE else abs(self._by_size.index(to) - self._by_size.index(node)) * _SIZE
            if is_held and not orders.has_notice(t, node, to):
                charge += _SHORT_NOTICE
            yield charge, _Place(to, step.start_s, step.start_s if switches else place.switched_s)

    def _charge(self, t: int, node: int) -> int:
        step, is_online = self._orders.steps[t], node != OFFLINE
        charge = 0
        if step.online not in (None, is_online):
            charge += _UNSETTLED if step.is_settled or step.planned is not None else _WRONG_STATUS
        if is_online and step.planned is not None:
            return charge + (node != step.planned) * _OFF_PLAN
        if is_online:
            is_off_schedule = self._orders.situation.horizon.run == "FMM" and step.scheduled not in (None, node)
            charge += (node not in step.wanted) * _UNWANTED + is_off_schedule * _OFF_SCHEDULE
        return charge

    def _without_spent_timers(self, t: int, place: _Place) -> _Place:
        """Drop the timers that have run out, so that states which differ only in those are searched once."""
        now_s, (node, entered_s, switched_s) = self._orders.steps[t].start_s, place
        if now_s - entered_s >= self._longest_stay_s.get(node, 0.0):
            entered_s = LONG_AGO_S
        if now_s - switched_s >= (self._min_off_s if node == OFFLINE else self._min_up_s):
            switched_s = LONG_AGO_S
        return _Place(node, entered_s, switched_s)
