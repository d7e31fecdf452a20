"""Arrays of linear expressions, and the constraints that `<=`, `>=` and `==` make of them.

>>> from clearing.solver.program import Program
>>> from clearing.solver.search import search
>>> program, two_units, one_area = Program(), np.ones((2, 1), dtype=bool), np.ones((1, 1), dtype=bool)
>>> output = program.variables("output", two_units, cost=np.array([[20.0], [30.0]]))
>>> _ = program.constrain("limit", two_units, output <= 100)
>>> balance = program.constrain("balance", one_area, output.sum_by(np.array([0, 0]), groups=1) == 150)
>>> solution = search(program, rules=[]).solution
>>> solution.value(output).ravel().tolist(), solution.dual(balance).item()
([100.0, 50.0], 30.0)
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clearing.core.arrays import Flags, Floats, Ints, of_group
from clearing.solver.sparse_terms import ABSENT as ABSENT
from clearing.solver.sparse_terms import SparseTerms

Part = tuple[Ints, Floats] | SparseTerms
_MANY_TERMS = 12


@dataclass(frozen=True, eq=False, slots=True)
class Constraint:
    """`lower <= expression <= upper`, cell by cell. `Program.constrain` makes rows of it."""

    expression: "Linear | GroupSum"
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf

    def __bool__(self) -> bool:
        raise TypeError("a constraint is neither true nor false: write `a <= x <= b` as `x.between(a, b)`")


class _Comparable:
    """With expressions on both sides, a row is the left less the right. That sets the sign of its dual."""

    __slots__ = ()
    __array_ufunc__ = None  # so that `array * expression` and `array <= expression` come here
    __hash__ = object.__hash__

    def __le__(self: Any, most: Any) -> Constraint:
        return Constraint(self - most, upper=0.0) if isinstance(most, _Comparable) else Constraint(self, upper=most)

    def __ge__(self: Any, least: Any) -> Constraint:
        return Constraint(self - least, lower=0.0) if isinstance(least, _Comparable) else Constraint(self, lower=least)

    def __eq__(self: Any, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, 0.0, 0.0) if isinstance(other, _Comparable) else Constraint(self, other, other)

    def between(self: Any, least: ArrayLike, most: ArrayLike) -> Constraint:
        return Constraint(self, least, most)


class Linear(_Comparable):
    """Each cell is `constant + sum of coefficient * x[column]` over the terms. All the arrays have one shape.

    Expressions share their arrays. Only the constant that `earlier` returns may be written to.
    """

    __slots__ = ("constant", "parts")

    def __init__(self, terms: tuple[Part, ...], constant: Floats) -> None:
        self.parts, self.constant = terms, constant

    @property
    def terms(self) -> tuple[tuple[Ints, Floats], ...]:
        """Arrays of columns, each with its factors."""
        return tuple([term for part in self.parts for term in ([part] if isinstance(part, tuple) else part.dense())])

    def packed(self) -> "Linear":
        """The same expression. If it has many terms, it is kept in a form that is quicker to work with."""
        return self if len(self.parts) < _MANY_TERMS else Linear((SparseTerms.of(self.terms),), self.constant)

    @classmethod
    def of(cls, constant: ArrayLike) -> "Linear":
        return cls((), np.asarray(constant, dtype=float))

    @classmethod
    def of_columns(cls, columns: Ints) -> "Linear":
        return cls(((columns, filled(columns.shape, 1.0)),), np.zeros(columns.shape))

    @property
    def columns(self) -> Ints:
        """For plain variables: their column numbers."""
        return self.terms[0][0] if self.parts else filled(self.constant.shape, ABSENT)

    def entries(self, rows: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The rows, columns and factors of a matrix, in pieces, if each cell goes in this row."""
        for part in self.parts:
            if isinstance(part, tuple):
                exists = part[0] != ABSENT
                yield rows[exists], part[0][exists], part[1][exists]
            else:
                yield rows.take(part.cells), part.columns, part.factors

    def has_variables(self) -> Flags:
        """The cells that are more than a constant."""
        highest = filled(self.constant.shape, ABSENT)
        for part in self.parts:
            np.maximum(highest, part[0] if isinstance(part, tuple) else part.counts - 1, out=highest)
        return highest != ABSENT

    def __deepcopy__(self, _: object) -> "Linear":
        return self

    def __getitem__(self, cells: Any) -> "Linear":
        parts = [(part[0][cells], part[1][cells]) if isinstance(part, tuple) else part[cells] for part in self.parts]
        return Linear(tuple(parts), self.constant[cells])

    @overload
    def __add__(self, other: "GroupSum") -> "GroupSum": ...
    @overload
    def __add__(self, other: "Linear | ArrayLike") -> "Linear": ...
    def __add__(self, other: "Linear | GroupSum | ArrayLike") -> "Linear | GroupSum":
        if isinstance(other, Linear):
            return Linear(self.parts + other.parts, self.constant + other.constant)
        if isinstance(other, GroupSum):
            return GroupSum(self + other.own, other.members)
        return Linear(self.parts, self.constant + np.asarray(other))

    def __radd__(self, other: ArrayLike) -> "Linear":
        return self + other

    @overload
    def __sub__(self, other: "GroupSum") -> "GroupSum": ...
    @overload
    def __sub__(self, other: "Linear | ArrayLike") -> "Linear": ...
    def __sub__(self, other: "Linear | GroupSum | ArrayLike") -> "Linear | GroupSum":
        if isinstance(other, Linear):
            negated = tuple(
                [(part[0], -part[1]) if isinstance(part, tuple) else part.times(-1.0) for part in other.parts]
            )
            return Linear(self.parts + negated, self.constant - other.constant)
        if isinstance(other, GroupSum):
            return self + -other
        return Linear(self.parts, self.constant - np.asarray(other, dtype=float))

    def __rsub__(self, other: ArrayLike) -> "Linear":
        return -self + other

    def __mul__(self, scale: ArrayLike) -> "Linear":
        if isinstance(scale, int) and scale == 1:
            return self
        scale = np.asarray(scale, dtype=float)
        parts = [(part[0], part[1] * scale) if isinstance(part, tuple) else part.times(scale) for part in self.parts]
        return Linear(tuple(parts), self.constant * scale)

    __rmul__ = __mul__

    def __neg__(self) -> "Linear":
        return self * -1.0

    def total(self) -> "Linear":
        """The sum over the first axis."""
        terms = tuple([term for columns, factors in self.terms for term in zip(columns, factors, strict=True)])
        return Linear(terms, self.constant.sum(axis=0))

    def sum_by(self, group: Ints, groups: int) -> "GroupSum":
        """`[item, interval]` added up into `[group, interval]`. An item's group may differ by interval."""
        return GroupSum(Linear.of(np.zeros((groups, self.constant.shape[-1]))), ((group, self),))

    def sum_all(self) -> "GroupSum":
        """`[item, interval]` added up into `[1, interval]`."""
        return self.sum_by(np.zeros(len(self.constant), dtype=np.int64), 1)

    def net_outflow(self, from_: Ints, to: Ints, nodes: int) -> "GroupSum":
        """For flows `[link, interval]`, what leaves each node less what arrives there."""
        return GroupSum(Linear.of(np.zeros((nodes, self.constant.shape[-1]))), ((from_, self), (to, -self)))

    def earlier(self, intervals: int = 1) -> "Linear":
        """In each interval, the expression of an earlier one; 0 before the horizon."""
        parts = [
            (shifted(part[0], intervals, ABSENT), shifted(part[1], intervals, 0.0))
            if isinstance(part, tuple)
            else part.taken(shifted(part.positions, intervals, ABSENT))
            for part in self.parts
        ]
        return Linear(tuple(parts), shifted(self.constant, intervals, 0.0))

    def later(self) -> "Linear":
        """In each interval, the expression of the next; 0 after the horizon."""
        return self.earlier(-1)


class GroupSum(_Comparable):
    """Expressions `[group, interval]`: a group's `own`, plus those of its members, such as an area's resources."""

    __slots__ = ("members", "own")

    def __init__(self, own: Linear, members: tuple[tuple[Ints, Linear], ...]) -> None:
        self.own, self.members = own, members

    def __deepcopy__(self, _: object) -> "GroupSum":
        return self

    def __add__(self, other: "Linear | GroupSum | ArrayLike") -> "GroupSum":
        if isinstance(other, GroupSum):
            return GroupSum(self.own + other.own, self.members + other.members)
        return GroupSum(self.own + other, self.members)

    def __sub__(self, other: "Linear | GroupSum | ArrayLike") -> "GroupSum":
        return self + -other if isinstance(other, GroupSum) else GroupSum(self.own - other, self.members)

    def __radd__(self, other: ArrayLike) -> "GroupSum":
        return self + other

    def __rsub__(self, other: ArrayLike) -> "GroupSum":
        return -self + other

    def __mul__(self, scale: ArrayLike) -> "GroupSum":
        if np.ndim(scale) == 0:
            return GroupSum(self.own * scale, tuple((group, terms * scale) for group, terms in self.members))
        by_group = np.broadcast_to(scale, self.own.constant.shape)
        members = tuple((group, terms * of_group(by_group, group)) for group, terms in self.members)
        return GroupSum(self.own * by_group, members)

    __rmul__ = __mul__

    def __neg__(self) -> "GroupSum":
        return self * -1.0


def filled(shape: tuple[int, ...], value: float) -> NDArray[Any]:
    """As `np.full`, in half the time."""
    result = np.empty(shape, type(value))
    result.fill(value)
    return result


def shifted(values: Any, intervals: int, blank: Any) -> Any:
    """Move an array along its last axis, so that `result[t] = values[t - intervals]`."""
    # One copy moves all the rows. What spills from one row into the next is then blanked.
    result = np.empty(values.shape, values.dtype)
    if intervals > 0:
        result.ravel()[intervals:] = values.ravel()[:-intervals]
        result[..., :intervals] = blank
    elif intervals < 0:
        result.ravel()[:intervals] = values.ravel()[-intervals:]
        result[..., intervals:] = blank
    else:
        result[...] = values
    return result
