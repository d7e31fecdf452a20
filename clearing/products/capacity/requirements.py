"""Capacity requirements, and sums by area. Areas' figures are `[area, interval]`, with the system last."""

from collections.abc import Collection

import numpy as np

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, Ints, shares_within, sum_by
from clearing.inputs.situation import Situation
from clearing.network.grid import Grid
from clearing.solver.linear import GroupSum, Linear
from clearing.solver.program import Program
from schemas.base import SYSTEM, RunKind


def area_names(grid: Grid) -> list[str]:
    return [*grid.areas, SYSTEM]


def has_requirements(book: Book, products: Collection[str]) -> bool:
    return any(product in products and spans for (_, product, _), spans in book.spans("capacity_requirement").items())


def gather_requirements(situation: Situation, product: str) -> Floats:
    """MW that events require of this run; NaN where they say nothing."""
    own_mw = requirements_naming(situation, product, situation.horizon.run)
    return np.where(np.isnan(own_mw), requirements_naming(situation, product, None), own_mw)


def requirements_naming(situation: Situation, product: str, run: RunKind | None) -> Floats:
    by_key, areas = situation.book.spans("capacity_requirement"), area_names(situation.grid)
    mw = np.full((len(areas), situation.horizon.intervals), np.nan)
    for position, area in enumerate(areas):
        if spans := by_key.get((area, product, str(run))):
            for intervals, requirement in spans.at_each(situation.horizon.starts_s):
                mw[position, intervals] = requirement.mw
    return mw


def is_given(required_mw: Floats) -> Flags:
    """By interval, whether an event gives any area's requirement. Estimates, which could overrule it, then lapse."""
    return np.asarray(~np.isnan(required_mw).all(axis=0))


def area_means(grid: Grid, price: Floats, load_mw: Floats) -> Floats:
    """The means of `price[bus, interval]`, weighted by load. A negative load counts as none."""
    weight_mw, area = np.maximum(load_mw, 0), grid.area_of_bus
    groups = (area, len(grid.areas)), (np.zeros_like(area), 1)
    return np.vstack([sum_by(group, price * shares_within(group, weight_mw, count), count) for group, count in groups])


def area_totals(grid: Grid, area: Ints, mw: Floats) -> Floats:
    """The sums of `mw[item, interval]`, given each item's area."""
    return np.vstack((sum_by(area, mw, len(grid.areas)), mw.sum(axis=0)))


def area_sums(grid: Grid, area: Ints, award: Linear) -> GroupSum:
    """As `area_totals`, for expressions: each award counts in its own area and in the system."""
    system = len(grid.areas)
    return GroupSum(
        Linear.of(np.zeros((system + 1, award.constant.shape[1]))), ((area, award), (np.full_like(area, system), award))
    )


def count_towards(program: Program, rows: Ints, area: Ints, award: Linear) -> None:
    """Add each resource's award to its area's row and to the system's."""
    program.add(rows[area], award)
    program.add(rows[np.full_like(area, -1)], award)
