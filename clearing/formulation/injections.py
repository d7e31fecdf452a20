"""Net MW into each bus. Features add to it; balances and flow limits are sums over it; prices are its duals."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from clearing.core.arrays import Flags, Floats, Ints, of_group, sum_by
from clearing.formulation.injection_sums import InjectionConstraint, InjectionSum, SumHandles
from clearing.solver.linear import ABSENT, Constraint, Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class _AtBuses:
    bus: Ints
    mw: Linear
    is_transport: bool


@dataclass(frozen=True)
class _Spread:
    """`mw[group, interval]`, shared out over the buses of each group."""

    group_of_bus: Ints
    share: Floats
    mw: Linear

    def by_bus(self) -> Linear:
        return self.mw[self.group_of_bus, np.arange(self.share.shape[1])] * self.share


@dataclass(frozen=True)
class _Parts:
    fixed_mw: Floats | None
    at_buses: list[_AtBuses]
    spreads: list[_Spread]


class BusLosses(Protocol):
    """Load that depends on the injections. Arrays are `[bus, interval]`."""

    def bus_mw(self, solution: Solution) -> Floats: ...

    def priced(self, solution: Solution, value: Floats) -> Floats: ...


class Injections:
    """Injections and the rows that sum them may come in any order."""

    def __init__(self, program: Program, fixed_mw: Floats) -> None:
        self._program = program
        self._fixed_mw = fixed_mw.copy()
        self._at_buses: list[_AtBuses] = []
        self._spreads: list[_Spread] = []
        self._sums: list[tuple[Ints, bool]] = []
        self._weighted: list[tuple[Ints, Floats, Ints]] = []
        self._matrix: sparse.csr_array | None = None
        self._fixed_with_transport_mw = self._fixed_mw
        self._line_losses: list[tuple[Ints, Linear]] = []
        self.losses: BusLosses | None = None
        self.handles = SumHandles()

    def inject(self, bus: Ints, mw: Linear, is_transport: bool = False) -> None:
        """`mw[item, interval]` at `bus[item]`. Transport, such as a DC line's flow, is no area's supply."""
        fixed_mw = None
        if not is_transport and mw.constant.any():
            fixed_mw = sum_by(bus, mw.constant, len(self._fixed_mw))
            self._fixed_mw += fixed_mw
            mw = mw - mw.constant
        moves = mw.has_variables().any(axis=1) | is_transport
        parts = [_AtBuses(bus[moves], mw[moves], is_transport)] if moves.any() else []
        self._at_buses += parts
        self._add_to_all_rows(_Parts(fixed_mw, parts, []))

    def lose(self, bus: Ints, mw: Linear) -> None:
        """Draw DC lines' losses, `mw[line, interval]`, at `bus[line]`. They count as demand in that bus's area."""
        self._line_losses.append((bus, mw))
        self.inject(bus, -mw)

    def dc_loss_mw(self, solution: Solution) -> Floats:
        """What DC lines lose, `[bus, interval]`. Both `value` and `before_losses` are net of it."""
        by_bus = (sum_by(bus, solution.value(mw), len(self._fixed_mw)) for bus, mw in self._line_losses)
        return sum(by_bus, np.zeros(self._fixed_mw.shape))

    def spread(self, group_of_bus: Ints, share: Floats, mw: Linear) -> None:
        self._spreads.append(_Spread(group_of_bus, share, mw))
        self._add_to_all_rows(_Parts(None, [], self._spreads[-1:]))

    def by_island(self, island_of_bus: Ints) -> InjectionSum:
        """Each island's net injection, `[island, interval]`."""
        return InjectionSum(lambda rows: self.add_sums(of_group(rows, island_of_bus)))

    def by_area(self, area_of_bus: Ints) -> InjectionSum:
        """Each area's supply less its demand, `[area, interval]`. What DC lines move is left out."""
        return InjectionSum(lambda rows: self.add_sums(rows[area_of_bus], with_transport=False))

    def weighted(self, factors: Floats, interval: Ints) -> InjectionSum:
        """For each row to be made, in order, the injections of its interval times `factors[row, bus]`."""
        return InjectionSum(lambda rows: self.add_weighted(rows[rows != ABSENT], factors, interval))

    def constrain(self, name: str, where: Flags, constraint: InjectionConstraint, *, yields: bool = False) -> Ints:
        """As `Program.constrain`, for a constraint on a sum of these injections."""
        terms, lower, upper = constraint.expression.other_terms, constraint.lower, constraint.upper
        if terms is None:
            rows = self._program.rows(name, where, lower=lower, upper=upper, yields=yields)
        else:
            rows = self._program.constrain(name, where, Constraint(terms, lower, upper), yields=yields)
        constraint.expression.add_to(rows)
        return rows

    def add_sums(self, row_of_bus: Ints, with_transport: bool = True) -> None:
        """Add each bus's injection to its row, `[bus, interval]`."""
        self._sums.append((row_of_bus, with_transport))
        self._add_sums(self._all, row_of_bus, with_transport)

    def add_weighted(self, rows: Ints, factors: Floats, interval: Ints) -> None:
        """Add to each row the injections of its interval, weighted by `factors[row, bus]`."""
        self._weighted.append((rows, factors, interval))
        self._add_weighted(self._all, rows, factors, interval)

    @property
    def _all(self) -> _Parts:
        return _Parts(self._fixed_mw, self._at_buses, self._spreads)

    def _add_to_all_rows(self, parts: _Parts) -> None:
        self._matrix = None
        for sums in self._sums:
            self._add_sums(parts, *sums)
        for weighted in self._weighted:
            self._add_weighted(parts, *weighted)

    def _add_sums(self, parts: _Parts, row_of_bus: Ints, with_transport: bool) -> None:
        if parts.fixed_mw is not None:
            self._program.add(row_of_bus, Linear.of(parts.fixed_mw))
        for part in parts.at_buses:
            if with_transport or not part.is_transport:
                self._program.add(row_of_bus[part.bus], part.mw)
        for spread in parts.spreads:
            self._program.add(row_of_bus, spread.by_bus())

    def _add_weighted(self, parts: _Parts, rows: Ints, factors: Floats, interval: Ints) -> None:
        if parts.fixed_mw is not None:
            self._program.add(rows, Linear.of((factors * parts.fixed_mw.T[interval]).sum(axis=1)))
        for part in parts.at_buses:
            self._add_by_item(rows, part.mw, factors[:, part.bus].T, interval)
        for spread in parts.spreads:
            groups = len(spread.mw.constant)
            by_group = sum_by(spread.group_of_bus[:, interval], factors.T * spread.share[:, interval], groups)
            self._add_by_item(rows, spread.mw, by_group, interval)

    def _add_by_item(self, rows: Ints, mw: Linear, factors: Floats, interval: Ints) -> None:
        self._program.add(np.where(factors != 0, rows, ABSENT), mw[:, interval] * factors)

    def net_export_mw(self, solution: Solution, area_of_bus: Ints, areas: int) -> Floats:
        return sum_by(area_of_bus, self.value(solution, with_transport=False), areas)

    def value(self, solution: Solution, with_transport: bool = True) -> Floats:
        mw = self.before_losses(solution, with_transport)
        return mw - self.losses.bus_mw(solution) if self.losses else mw

    def before_losses(self, solution: Solution, with_transport: bool = True) -> Floats:
        mw = self._fixed_mw.copy()
        for part in self._at_buses:
            if with_transport or not part.is_transport:
                mw += sum_by(part.bus, solution.value(part.mw), len(mw))
        for spread in self._spreads:
            mw += solution.value(spread.mw)[spread.group_of_bus, np.arange(mw.shape[1])] * spread.share
        return mw

    def marginal_cost(self, solution: Solution) -> Floats:
        """What one more MW taken out at each bus would cost, `[bus, interval]`."""
        cost = sum((solution.dual(rows) for rows, _ in self._sums), np.zeros(self._fixed_mw.shape))
        for rows, factors, interval in self._weighted:
            duals = solution.dual(rows)
            for row in np.flatnonzero(duals).tolist():
                cost[:, interval[row]] += duals[row] * factors[row]
        return self.losses.priced(solution, cost) if self.losses else cost

    def as_matrix(self, column_count: int) -> tuple[Floats, sparse.csr_array]:
        """Injections before losses are the first, `[bus, interval]`, plus the second times the variables."""
        cell = np.arange(self._fixed_mw.size).reshape(self._fixed_mw.shape)
        if self._matrix is None:
            parts = [(cell[part.bus], part.mw) for part in self._at_buses]
            parts += [(cell, spread.by_bus()) for spread in self._spreads]
            entries = [entry for cells, mw in parts for entry in mw.entries(cells)]
            rows, columns, factors = map(np.concatenate, zip(*entries, strict=True))
            self._matrix = sparse.csr_array((factors, (rows, columns)), shape=(cell.size, column_count))
            self._fixed_with_transport_mw = self.before_losses(Solution(np.zeros(column_count)))
        self._matrix.resize(cell.size, column_count)
        return self._fixed_with_transport_mw, self._matrix

    def summing_rows(self) -> tuple[Ints, Ints, Floats]:
        """All the rows that sum injections, their intervals, and their weights `[row, bus]`."""
        found = list(self._weighted)
        for row_of_bus, _ in self._sums:
            rows, first = np.unique(row_of_bus, return_index=True)
            rows, interval = rows[rows != ABSENT], first[rows != ABSENT] % row_of_bus.shape[1]
            found.append((rows, 1.0 * (row_of_bus.T[interval] == rows[:, None]), interval))
        rows, factors, interval = map(np.concatenate, zip(*found, strict=True))
        return rows, interval, factors
