"""The configurations and moves of multi-stage generators (MSG) that are open to a run."""

from collections.abc import Sequence

import numpy as np

from clearing.core.arrays import Flags, Ints
from clearing.resources.multi_stage.orders import StageOrders
from clearing.resources.multi_stage.plant import OFFLINE, Plant
from clearing.resources.multi_stage.route import find_route


class Choices:
    """Arrays are `[configuration, interval]`, `[resource, interval]` or `[move, interval]`."""

    def __init__(self, plant: Plant, units: Sequence[StageOrders], shape: tuple[int, ...]) -> None:
        self.may_run: Flags = np.zeros((len(plant), shape[1]), dtype=bool)
        self.is_released: Flags = np.zeros_like(self.may_run)
        """Whether the configuration's timers end here."""
        self.was_running = np.zeros(len(plant))
        """Just before the horizon: 1, 0, or NaN where nobody knows."""
        self.may_be_offline: Flags = np.zeros(shape, dtype=bool)
        self.routed: Ints = np.full(shape, OFFLINE)
        """The route that obeys the orders best."""
        self._moves: dict[tuple[int, int], Flags] = {}
        for orders in units:
            self._add(orders)
        ends = sorted(self._moves)
        self.from_, self.to = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        self.mover: Ints = plant.unit[np.maximum(self.from_, self.to)]
        """By move, its resource. At most one end of a move is OFFLINE."""
        self.may_move: Flags = np.array([self._moves[move] for move in ends], dtype=bool).reshape(-1, shape[1])

    def _add(self, orders: StageOrders) -> None:
        unit, route = orders.unit, find_route(orders)
        self.routed[unit] = route
        self.was_running[orders.own] = np.nan if orders.was is None else np.equal(orders.own, orders.was)
        nodes: set[int] = set() if orders.was is None else {orders.was}
        for t, routed in enumerate(route):
            allowed = _allowed(orders, t, routed)
            routed_move = route[t - 1] if t else orders.was, routed
            moves = [
                (node, to)
                for node in nodes
                for to in orders.exits(t, node)
                if to in allowed and ((node, to) == routed_move or orders.is_choice(t, node, to))
            ]
            for move in moves:
                self._moves.setdefault(move, np.zeros(len(route), dtype=bool))[t] = True
            nodes = (nodes & allowed) | {to for _, to in moves} if nodes else allowed
            self.may_be_offline[unit, t] = OFFLINE in nodes
            self.may_run[list(nodes - {OFFLINE}), t] = True
            self.is_released[orders.own, t] = [orders.is_released(t, c) for c in orders.own]


def _allowed(orders: StageOrders, t: int, routed: int) -> set[int]:
    """The configurations that the orders allow. In RTD, or where the route breaks the orders, only the route's own."""
    step = orders.steps[t]
    allowed = set(step.wanted if step.planned is None else [step.planned]) if step.online is not False else set()
    if not step.online:
        allowed.add(OFFLINE)
    return allowed if routed in allowed and orders.situation.horizon.run != "RTD" else {routed}
