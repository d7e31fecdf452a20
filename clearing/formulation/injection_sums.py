"""Sums of injections, as terms of a constraint.

Features go on adding injections after a row is made, so such a sum is not yet a list of terms. It stands in the
constraint as a promise, and `Injections.constrain` signs the rows up for every injection, past and future.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from clearing.core.arrays import Ints
from clearing.solver.linear import GroupSum, Linear


@dataclass(frozen=True, eq=False)
class InjectionSum:
    """A sum of injections, plus any other terms of the left side. The right side is a number or an array."""

    add_to: Callable[[Ints], None]
    """Adds the injections to the rows that it is given."""
    other_terms: Linear | GroupSum | None = None

    def __sub__(self, terms: Linear | GroupSum) -> "InjectionSum":
        return InjectionSum(self.add_to, -terms if self.other_terms is None else self.other_terms - terms)

    def __le__(self, most: ArrayLike) -> "InjectionConstraint":
        return self.between(-np.inf, most)

    def __ge__(self, least: ArrayLike) -> "InjectionConstraint":
        return self.between(least, np.inf)

    def __eq__(self, value: ArrayLike) -> "InjectionConstraint":  # type: ignore[override]
        return self.between(value, value)

    def between(self, least: ArrayLike, most: ArrayLike) -> "InjectionConstraint":
        return InjectionConstraint(self, least, most)


@dataclass(frozen=True, eq=False)
class InjectionConstraint:
    """`lower <= expression <= upper`, cell by cell."""

    expression: InjectionSum
    lower: ArrayLike
    upper: ArrayLike


@dataclass
class SumHandles:
    """The blocks of rows that sum one set of injections by island or area, each `[island or area, interval]`."""

    balances: list[Ints] = field(default_factory=list)
    net_exports: list[Ints] = field(default_factory=list)
    import_caps: list[Ints] = field(default_factory=list)
    export_caps: list[Ints] = field(default_factory=list)
    self_supply: list[Ints] = field(default_factory=list)
    """The rows that make an area which failed its sufficiency test hold its own ramp."""
