"""Branch and interface limits, as lazy rows: a row is added only once a solution breaks its limit.

Flows follow from injections by shift factors, or power transfer distribution factors (PTDFs):

    sign * (PTDF . injections + circulation) - overload + headroom <= limit      the base case
    sign * (PTDF . change in injections) <= headroom                             a case that changes them

Circulation is the flow that phase shifters drive. The headroom variable exists only where some case needs it. It keeps
the cases' rows short, and puts their congestion in the base row's dual, and so in the price of energy. An overload that
the base case accepts is paid for once.

The line carries 60 MW of A's cheap power, and B serves the other 100 - 60 = 40 MW. Each bus has its own unit's price,
and the line's shadow price is the difference, 50 - 20 = $30:

>>> from clearing.examples import clear, event, load, unit
>>> line = {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 60}
>>> grid = event("network", buses=[{"id": "A"}, {"id": "B"}], branches=[line])
>>> a, b = unit("A", 200, bid=20), unit("B", 200, bid=50, bus="B")
>>> result = clear(grid, a, b, load(100, bus="B"), fmm={"enabled": False})
>>> result("awards", "mw", "resource"), result("prices", "lmp", "bus"), result("constraints", "shadow_price")
({'A': 60.0, 'B': 40.0}, {'A': 20.0, 'B': 50.0}, [30.0])
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.injection_sums import InjectionSum
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading, loading
from clearing.inputs.network import NetworkInputs
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution

SIGNS = np.array([1, -1])
# A branch that is overloaded in one interval gets rows in those where it is this full too, which saves rounds.
NEARLY_FULL = 0.9
# Relieving the worst branches of a large network relieves most of the others.
MOST_BRANCHES_A_ROUND = 40
SMALLEST_DUAL = 1e-9


class LazyLimits(ABC):
    """The limits of one case. Cells are `[sign, flowgate, interval]`."""

    def __init__(self, program: Program, network: NetworkInputs, injections: Injections, scenario: str) -> None:
        self.scenario = scenario
        self._program, self._network, self._injections = program, network, injections
        self._limit_mw = network.flow_limit_mw
        self._is_limited = np.isfinite(self._limit_mw)
        self.rows: Ints = np.full(self._limit_mw.shape, ABSENT)
        self._last_flow: tuple[Solution, Floats] | None = None

    def watch(self, limits: Iterable[tuple[str, str, int]]) -> None:
        """Start with the rows of these (scenario, branch, sign) limits."""
        position, cells = self._network.grid.flowgate_position, np.zeros(self.rows.shape, dtype=bool)
        for scenario, branch, sign in limits:
            if scenario == self.scenario and branch in position:
                cells[int(sign < 0), position[branch]] = True
        self.require(cells)

    def binding(self, schedule: Solution) -> list[tuple[str, str, int]]:
        """The limits for the next run to watch. They include any whose dual is only a tie-breaking cost."""
        ids, binds = self._network.grid.flowgates, (np.abs(schedule.dual(self.rows)) > SMALLEST_DUAL).any(axis=2)
        return [(self.scenario, ids[branch], int(SIGNS[side])) for side, branch in np.argwhere(binds)]

    def rows_in(self, interval: int) -> Iterator[tuple[int, str, str]]:
        """Each row, with its scenario and constraint."""
        for side, branch in np.argwhere(self.rows[..., interval] != ABSENT):
            yield int(self.rows[side, branch, interval]), self.scenario, self._network.grid.flowgates[branch]

    def flow_mw(self, solution: Solution) -> Floats:
        if self._last_flow is None or self._last_flow[0] is not solution:
            self._last_flow = solution, self._flow_mw(solution)
        return self._last_flow[1]

    def add_broken(self, solution: Solution) -> bool:
        """Add rows for the limits that this solution breaks the most, and say whether there were any."""
        if not self._is_limited.any():
            return False
        flow_mw = SIGNS[:, None, None] * self.flow_mw(solution)
        is_new = (self.rows == ABSENT) & self._is_limited
        excess_mw = np.where(is_new, flow_mw - self._allowed_mw(solution), 0.0).max(axis=2)
        if excess_mw.max() <= MW_TOLERANCE:
            return False
        worst = np.argsort(-excess_mw, axis=None, kind="stable")[:MOST_BRANCHES_A_ROUND]
        chosen = np.zeros(excess_mw.shape, dtype=bool)
        chosen.flat[worst] = excess_mw.flat[worst] > MW_TOLERANCE
        self.require(chosen[..., None] & (flow_mw >= NEARLY_FULL * self._limit_mw))
        return True

    def require(self, cells: Flags) -> None:
        cells = cells & self._is_limited & (self.rows == ABSENT)
        if cells.any():
            side, branch, interval = np.nonzero(cells)
            factors = SIGNS[side, None] * self._network.shift_factors(branch, interval)
            self.rows = np.maximum(self.rows, self._new_rows(cells, self._injections.weighted(factors, interval)))

    def loadings(self, schedule: Solution, pricing: Solution) -> Iterator[Loading]:
        ids, limit_mw = self._network.grid.flowgates, np.where(self._is_limited, self._limit_mw, np.inf)
        flow_mw = self.flow_mw(schedule)
        faced_mw = np.where(SIGNS[:, None, None] * flow_mw > -MW_TOLERANCE, limit_mw, np.inf).min(axis=0)
        yield loading(self.scenario, ids, flow_mw, faced_mw, self.shadow_price(pricing))

    def shadow_price(self, pricing: Solution) -> Floats:
        return -pricing.dual(self.rows).sum(axis=0)

    def _flow_mw(self, solution: Solution) -> Floats:
        return self._network.flows(self._injections.value(solution))

    def _allowed_mw(self, solution: Solution) -> Floats:
        return self._limit_mw

    @abstractmethod
    def _new_rows(self, cells: Flags, flow: InjectionSum) -> Ints:
        """Add the rows of these cells. `flow` is `sign * (PTDF . injections)`, for this case's injections."""


class FlowLimits(LazyLimits):
    """The base case."""

    def __init__(
        self,
        program: Program,
        network: NetworkInputs,
        injections: Injections,
        overload_price: float,
        overload_penalty: float | None = None,
    ) -> None:
        super().__init__(program, network, injections, "base")
        self._overload_price, self._overload_penalty = overload_price, overload_penalty or overload_price
        self._overload, self._headroom = np.full(self.rows.shape, ABSENT), np.full(self.rows.shape, ABSENT)
        self._is_guarded = np.zeros(self.rows.shape, dtype=bool)
        self.cases: list[ChangedFlowLimits] = []

    def headroom(self, cells: Flags) -> Linear:
        """The part of each limit that the base case leaves for the other cases, made for these cells if need be."""
        self.require(cells)
        missing = cells & (self._headroom == ABSENT)
        headroom = self._program.variables("flow room", missing)
        self._program.add(np.where(missing, self.rows, ABSENT), headroom)
        self._headroom = np.maximum(self._headroom, headroom.columns)
        return Linear.of_columns(self._headroom)

    room = headroom  # the released name

    def guard_overloads(self, solution: Solution) -> bool:
        """A run may not buy headroom by paying for an overload that does not happen. A binary rules that out."""
        if not self.cases:
            return False
        overload, headroom = Linear.of_columns(self._overload), Linear.of_columns(self._headroom)
        is_abused = (np.minimum(solution.value(overload), solution.value(headroom)) > MW_TOLERANCE) & ~self._is_guarded
        if not is_abused.any():
            return False
        self._is_guarded |= is_abused
        program, limit_mw = self._program, np.where(self._is_limited, self._limit_mw, 0.0)
        moved_mw = np.abs(self._injections.value(solution)).sum(axis=0)
        most_mw = 2 * (np.maximum(moved_mw, np.abs(self.flow_mw(solution))) + limit_mw) + 1  # beyond any flow
        is_overloaded = program.variables("is overloaded", is_abused, upper=1, integer=True)
        program.constrain("overload if overloaded", is_abused, overload <= is_overloaded * most_mw)
        program.constrain("room unless overloaded", is_abused, headroom + is_overloaded * most_mw <= most_mw)
        return True

    def shadow_price(self, pricing: Solution) -> Floats:
        own = super().shadow_price(pricing) - sum(case.shadow_price(pricing) for case in self.cases)
        return np.maximum(own, 0)

    def _new_rows(self, cells: Flags, flow: InjectionSum) -> Ints:
        overload = self._program.variables(
            "overload", cells, cost=self._overload_penalty, price=self._overload_price, penalty=True
        )
        self._overload = np.maximum(self._overload, overload.columns)
        circulating_mw = SIGNS[:, None, None] * self._network.circulating_mw
        return self._injections.constrain("flow base", cells, flow - overload <= self._limit_mw - circulating_mw)


class ChangedFlowLimits(LazyLimits):
    """A case that adds a change to the base case's injections, in some intervals."""

    def __init__(
        self, program: Program, network: NetworkInputs, base: FlowLimits, change: Injections, scenario: str, when: Flags
    ) -> None:
        super().__init__(program, network, change, scenario)
        self._base = base
        self._is_limited = self._is_limited & when
        base.cases.append(self)

    def _flow_mw(self, solution: Solution) -> Floats:
        return self._base.flow_mw(solution) + self._network.flow_changes(self._injections.value(solution))

    def _allowed_mw(self, solution: Solution) -> Floats:
        return np.maximum(self._limit_mw, SIGNS[:, None, None] * self._base.flow_mw(solution))

    def _new_rows(self, cells: Flags, flow: InjectionSum) -> Ints:
        headroom = self._base.headroom(cells)
        return self._injections.constrain(f"flow {self.scenario}", cells, flow - headroom <= 0, yields=True)
