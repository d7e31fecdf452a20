"""A mixed-integer programme, put together from arrays.

Costs are rates, in $/h, so the dual of a row in MW is in $/MWh whatever the interval's length.
"""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from clearing.core.arrays import Flags, Floats, Ints, of_group
from clearing.solver.linear import ABSENT, Constraint, GroupSum, Linear, filled
from clearing.solver.tolerances import SMALLEST_ENTRY

TIE_COST = 1e-4
"""$/MWh. Costs below this choose among equals in the scheduling run. The pricing run leaves them out."""
_PENALTY_TIE_COST = 5 * TIE_COST
_LARGE = 10_000  # cells
_LOWER, _UPPER, _COST, _TIE, _INTEGER, _PENALTY, _SHORTFALL, _PRICE = range(8)  # the lines of the table of columns


@dataclass(frozen=True)
class Problem:
    """Minimise `cost @ x + offset`, with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    lower: Floats
    upper: Floats
    cost: Floats
    tie_cost: Floats
    offset: float
    is_integer: Flags
    is_penalty: Flags
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    row_yields: Flags
    """Where the duals are not unique, these rows get as little of the price as they can."""
    is_shortfall: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """The penalties that more capacity online could avoid."""
    price: Floats = field(default_factory=lambda: np.zeros(0))
    """Of a penalty for breaking a limit, what it costs in a pricing run. NaN for any other column."""

    @property
    def is_breach(self) -> Flags:
        """The penalties for breaking a limit, which are those that have a price."""
        return ~np.isnan(self.price)

    @property
    def priced_cost(self) -> Floats:
        """The costs, with each such penalty at its price."""
        return np.where(self.is_breach, self.price, self.cost)

    def reduced_costs(self, duals: Floats) -> Floats:
        return np.asarray(self.cost + self.tie_cost - duals @ self.matrix)

    def part(self, rows: Ints, columns: Ints, matrix: Any = None) -> "Problem":
        """These rows and columns alone. `matrix` saves cutting theirs out again."""
        by_column = ("lower", "upper", "cost", "tie_cost", "is_integer", "is_penalty", "is_shortfall", "price")
        return replace(
            self,
            matrix=self.matrix[rows][:, columns] if matrix is None else matrix,
            **{name: getattr(self, name)[columns] for name in by_column},
            **{name: getattr(self, name)[rows] for name in ("row_lower", "row_upper", "row_yields")},
        )


class Program:
    """Takes variables and rows in named blocks, and gives the `Problem` that they make so far."""

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self.column_blocks: list[tuple[str, Ints]] = []
        self.row_blocks: list[tuple[str, Ints]] = []
        self._columns = [np.zeros((8, 0))]
        self._rows = [np.zeros((3, 0))]
        self._entries = [(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))]
        self._row_constants = [(np.zeros(0, dtype=np.int64), np.zeros(0))]
        self._costs = [(np.zeros(0, dtype=np.int64), np.zeros(0))]
        self._offset = 0.0

    def __deepcopy__(self, _: object) -> "Program":
        """Blocks never change once they are in, so a copy shares them."""
        twin = copy(self)
        vars(twin).update({name: copy(part) for name, part in vars(self).items()})
        return twin

    def variables(
        self,
        name: str,
        where: Flags,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        tie: ArrayLike = 0.0,
        integer: bool = False,
        penalty: bool = False,
        shortfall: bool = True,
        price: ArrayLike = np.nan,
    ) -> Linear:
        """One variable in each marked cell, and 0 elsewhere.

        `tie`, from 0 to 1, ranks equal choices. A `penalty` relaxes a row; it is the last of equal choices. It is no
        `shortfall` if it is a step of a demand curve, a departure from a plan or a surplus, none of which calls for
        more units. Where it has a `price`, a pricing run pays that in place of `cost`.
        """
        if not len(cells := _marked(where)):
            return Linear.of(np.zeros(where.shape))
        columns = _number(where, cells, self.column_count)
        table = _gather(where, cells, lower, upper, cost, tie, integer, penalty, penalty and shortfall, price)
        table[_TIE] = table[_TIE] * TIE_COST + penalty * _PENALTY_TIE_COST
        self._columns.append(table)
        self.column_blocks.append((name, columns))
        self.column_count += len(cells)
        return Linear.of_columns(columns)

    def constrain(self, name: str, where: Flags, constraint: Constraint, *, yields: ArrayLike = False) -> Ints:
        """A row in each marked cell, as in `constrain("limit", is_online, output <= pmax_mw)`. See `rows`."""
        expression = constraint.expression
        own, members = (expression.own, expression.members) if isinstance(expression, GroupSum) else (expression, ())
        rows = self.rows(name, where, own, lower=constraint.lower, upper=constraint.upper, yields=yields)
        for group, terms in members:
            self.add(of_group(rows, group), terms)
        return rows

    def rows(
        self,
        name: str,
        where: Flags,
        expression: Linear | None = None,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        yields: ArrayLike = False,
    ) -> Ints:
        """`lower <= expression <= upper` in each marked cell. More terms can be added to the rows returned.

        Where the duals are not unique, a row that `yields` leaves the price to other rows.
        """
        if not len(cells := _marked(where)):
            return filled(where.shape, ABSENT)
        rows = _number(where, cells, self.row_count)
        self._rows.append(_gather(where, cells, lower, upper, yields))
        self.row_blocks.append((name, rows))
        self.row_count += len(cells)
        if expression is not None:
            self._add(rows, cells, expression)
        return rows

    def name_rows(self, name: str, rows: Ints) -> None:
        """Make a block of their own of rows that were added together with others."""
        self.row_blocks.append((name, rows))

    def add(self, rows: Ints, expression: Linear) -> None:
        """Add each cell of the expression to the row in the same cell. Many cells may name one row."""
        if len(cells := _marked(rows != ABSENT)):
            self._add(rows, cells, expression)

    def _add(self, rows: Ints, cells: Ints, expression: Linear) -> None:
        if rows.shape != expression.constant.shape:
            raise ValueError(f"rows of shape {rows.shape} cannot take terms of shape {expression.constant.shape}")
        rows = rows.take(cells)
        for part in expression.parts:
            if not isinstance(part, tuple):
                found = part.taken(cells)
                self._entries.append((rows.take(found.cells), found.columns, found.factors))
                continue
            columns, factors = part[0].take(cells), part[1].take(cells)
            # Small pieces are sifted all at once, in `problem`. Large ones would hold too much memory until then.
            self._entries.append(_present(rows, columns, factors) if len(rows) > _LARGE else (rows, columns, factors))
        if np.count_nonzero(constant := expression.constant.take(cells)):
            self._row_constants.append((rows, constant))

    def charge(self, cost_per_h: Linear) -> None:
        """Add every cell to the objective."""
        for columns, factors in cost_per_h.terms:
            cells = _marked(columns != ABSENT)
            self._costs.append((columns.take(cells), factors.take(cells)))
        self._offset += float(cost_per_h.constant.sum())

    def hold(self, x: Floats, columns: Ints) -> None:
        """Fix these columns, and the integers that there are so far, at their values in `x`."""
        table = self._own_columns()
        is_integer = table[_INTEGER] > 0
        table[_LOWER, columns] = table[_UPPER, columns] = x[columns]
        table[_LOWER, is_integer] = table[_UPPER, is_integer] = np.round(x[is_integer])

    def bound(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Give these columns other bounds."""
        table = self._own_columns()
        table[_LOWER, columns], table[_UPPER, columns] = lower, upper

    def ration(self, columns: Ints, most: Floats) -> None:
        """Let these penalties be used for no more than `most`."""
        table = self._own_columns()
        table[_UPPER, columns] = np.minimum(table[_UPPER, columns], most)

    def waive(self, columns: Ints) -> None:
        """Take away the cost that these columns were made with."""
        self._own_columns()[_COST, columns] = 0.0

    def widen(self, variables: Linear, amount: Floats) -> None:
        """Raise the upper bounds of plain variables."""
        exists = variables.columns != ABSENT
        self._own_columns()[_UPPER, variables.columns[exists]] += amount[exists]

    def _own_columns(self) -> Floats:
        """The table of columns, to write to. It is new, since a copy of the programme may share the old pieces."""
        self._columns = [np.hstack(self._columns)]
        return self._columns[0]

    def problem(self) -> Problem:
        lower, upper, cost, tie_cost, is_integer, is_penalty, is_shortfall, price = np.concatenate(
            self._columns, axis=1
        )
        row_table = np.concatenate(self._rows, axis=1)
        row_lower, row_upper = row_table[:2] - _totals(self._row_constants, self.row_count)
        yields = row_table[2]
        self._entries = [_present(*map(np.concatenate, zip(*self._entries, strict=True)))]
        rows, columns, factors = self._entries[0]
        matrix = sparse.csr_array((factors, (rows, columns)), shape=(self.row_count, self.column_count))
        drop_cancelled(matrix)
        cost = cost + _totals(self._costs, self.column_count)
        flags = is_integer > 0, is_penalty > 0
        return Problem(
            lower,
            upper,
            cost,
            tie_cost,
            self._offset,
            *flags,
            matrix,
            row_lower,
            row_upper,
            yields > 0,
            is_shortfall > 0,
            price,
        )


class SharedRows:
    """A limit `left <= right` that several products share. A cell's row exists once some feature requires it."""

    def __init__(self, program: Program, name: str, expression: Constraint | Linear) -> None:
        """A bare expression stands for `expression <= 0`."""
        self._program, self._name = program, name
        self._expression = excess_of(expression) if isinstance(expression, Constraint) else expression
        self.rows: Ints = filled(self._expression.constant.shape, ABSENT)

    @property
    def name(self) -> str:
        return self._name

    @property
    def excess(self) -> Linear:
        """The left side, with all that has been drawn, less the right."""
        return self._expression

    def draw(self, term: Linear) -> None:
        """Add a term to the left side: to the rows that exist, and to any that come later."""
        self._program.add(self.rows, term)
        self._expression += term

    def require(self, where: Flags) -> Ints:
        """Add the rows that the marked cells lack, and return the rows of all the marked cells."""
        missing = where & (self.rows == ABSENT)
        if missing.any():
            self.rows = np.maximum(self.rows, self._program.rows(self._name, missing, self._expression, upper=0.0))
        return np.where(where, self.rows, ABSENT)


def excess_of(limit: Constraint) -> Linear:
    """For a limit `left <= right`, the expression `left - right`."""
    if not isinstance(limit.expression, Linear) or not (isinstance(limit.lower, float) and limit.lower == -np.inf):
        raise TypeError("this limit must be written as `left <= right`, with no sum over groups")
    return limit.expression - limit.upper


def drop_cancelled(matrix: Any) -> None:
    """Take out the entries that are only what is left where terms cancel."""
    matrix.data[np.abs(matrix.data) < SMALLEST_ENTRY] = 0.0
    matrix.eliminate_zeros()


def _marked(where: Flags) -> Ints:
    """Flat positions, for `take`, which is several times faster than a mask."""
    return where.ravel().nonzero()[0]


def _number(where: Flags, cells: Ints, first: int) -> Ints:
    numbers = filled(where.shape, ABSENT)
    numbers.ravel()[cells] = np.arange(first, first + len(cells))
    return numbers


def _gather(where: Flags, cells: Ints, *fields: Any) -> Floats:
    table = np.empty((len(fields), len(cells)))
    for line, given in enumerate(fields):
        if isinstance(given, (int, float)):
            table[line] = given
        elif getattr(given, "shape", None) == where.shape:
            table[line] = given.take(cells)
        else:
            spread = np.empty(where.shape)
            spread[...] = given
            table[line] = spread.take(cells)
    return table


def _present(rows: Ints, columns: Ints, factors: Floats) -> tuple[Ints, Ints, Floats]:
    kept = _marked(columns != ABSENT)
    return rows.take(kept), columns.take(kept), factors.take(kept)


def _totals(pieces: list[tuple[Ints, Floats]], count: int) -> Floats:
    positions, values = map(np.concatenate, zip(*pieces, strict=True))
    return np.bincount(positions, values, count).astype(float, copy=False)
