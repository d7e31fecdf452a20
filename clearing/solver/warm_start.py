"""A run's basis, kept by the names and cells of its blocks, so that the next run can start from it.

Any basis leads to an optimum, so a poor guess, as after a change of roster, costs only time.
"""

import base64
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import maximum_bipartite_matching

from clearing.core.arrays import Ints
from clearing.core.horizon import Horizon
from clearing.solver.linear import ABSENT
from clearing.solver.program import Problem, Program
from clearing.solver.solution import AT_LOWER, BASIC, Basis

_UNKNOWN = 0
_FIRM = 8  # added to a status


@dataclass(frozen=True)
class SavedBasis:
    start_s: int
    intervals: int
    items: dict[str, int]
    """By block, how many cells it has in each interval."""
    packed: str
    """The statuses `[item, interval]` of the blocks, in the order of their names, a byte each."""

    @classmethod
    def of(cls, program: Program, horizon: Horizon, basis: Basis) -> "SavedBasis":
        columns = basis.columns if basis.is_firm is None else basis.columns + _FIRM * basis.is_firm
        statuses = np.concatenate((columns, basis.rows, [_UNKNOWN])).astype(np.uint8)
        blocks = dict(sorted(_places(program, horizon.intervals, len(basis.columns), len(basis.rows))))
        content = b"".join(statuses[places].tobytes() for places in blocks.values())
        items = {name: len(places) for name, places in blocks.items()}
        return cls(horizon.start_s, horizon.intervals, items, base64.b64encode(zlib.compress(content, 1)).decode())

    def moved_to(self, program: Program, horizon: Horizon, problem: Problem) -> Basis:
        """Each cell takes its status from the nearest interval that the saved run had."""
        table = np.frombuffer(zlib.decompress(base64.b64decode(self.packed)), np.uint8).reshape(-1, self.intervals)
        names = sorted(self.items)
        saved = dict(zip(names, np.split(table, np.cumsum([self.items[name] for name in names])), strict=False))
        nearest = horizon.nearest_of(self.start_s, self.intervals)
        row_count, column_count = problem.matrix.shape
        statuses = np.full(column_count + row_count + 1, _UNKNOWN)
        for name, places in _places(program, horizon.intervals, column_count, row_count):
            if self.items.get(name) == len(places):
                statuses[places] = saved[name][:, nearest]
        (is_firm, columns), rows = np.divmod(statuses[:column_count], _FIRM), statuses[column_count:-1]
        columns[columns == _UNKNOWN], rows[rows == _UNKNOWN] = AT_LOWER, BASIC
        return replace(_squared(problem, columns, rows), is_firm=is_firm > 0 if is_firm.any() else None)


def _places(program: Program, intervals: int, column_count: int, row_count: int) -> Iterator[tuple[str, Ints]]:
    """By block, its places `[item, interval]` among the first columns and then the first rows.

    Blocks of one name are one block that came in parts, unless their cells overlap.
    """
    for kind, blocks, first, count in (
        ("column", program.column_blocks, 0, column_count),
        ("row", program.row_blocks, column_count, row_count),
    ):
        found: dict[str, Ints] = {}
        for name, numbers in blocks:
            if numbers.shape[-1:] == (intervals,):
                key, part = name, numbers.reshape(-1, intervals)
                while key in found and (found[key].shape != part.shape or np.minimum(found[key], part).max() >= 0):
                    key += "'"
                found[key] = np.maximum(found[key], part) if key in found else part
        for key, numbers in found.items():
            yield f"{kind} {key}", np.where((numbers != ABSENT) & (numbers < count), first + numbers, ABSENT)


def _squared(problem: Problem, columns: Ints, rows: Ints) -> Basis:
    """A basis has one basic column for each tight row. Those left without a partner drop out."""
    basic, tight = np.flatnonzero(columns == BASIC), np.flatnonzero(rows != BASIC)
    partner = maximum_bipartite_matching(problem.matrix[tight][:, basic], perm_type="column")
    columns[basic] = AT_LOWER
    columns[basic[partner[partner >= 0]]] = BASIC
    rows[tight[partner < 0]] = BASIC
    return Basis(columns, rows)
