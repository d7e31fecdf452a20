"""A run's basis, kept by the names and cells of its blocks, so that the next run can start from it.

Any basis leads to an optimum, so a poor guess, as after a change of roster, costs only time.
"""

import base64
import zlib
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import maximum_bipartite_matching

from clearing.core.arrays import Ints
from clearing.core.horizon import Horizon
from clearing.solver.linear import ABSENT
from clearing.solver.program import Problem, Program
from clearing.solver.solution import AT_LOWER, BASIC, Basis, read_padded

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
        items: dict[str, int] = {}
        content = b""
        for kind, blocks, statuses in (
            ("column", program.column_blocks, columns),
            ("row", program.row_blocks, basis.rows),
        ):
            if named := dict(sorted(_by_name(kind, blocks, horizon.intervals).items())):
                padded = np.append(statuses, _UNKNOWN).astype(np.uint8)
                content += read_padded(padded, np.concatenate(list(named.values()))).tobytes()
                items |= {name: len(numbers) for name, numbers in named.items()}
        return cls(horizon.start_s, horizon.intervals, items, base64.b64encode(zlib.compress(content, 1)).decode())

    def moved_to(self, program: Program, horizon: Horizon, problem: Problem) -> Basis:
        """Each cell takes its status from the nearest interval that the saved run had."""
        table = np.frombuffer(zlib.decompress(base64.b64decode(self.packed)), np.uint8).reshape(-1, self.intervals)
        table, names = table.take(horizon.nearest_of(self.start_s, self.intervals), axis=1), sorted(self.items)
        ends = accumulate(self.items[name] for name in names)
        saved = {name: table[end - self.items[name] : end] for name, end in zip(names, ends, strict=True)}
        row_count, column_count = problem.matrix.shape
        columns = _recalled(saved, _by_name("column", program.column_blocks, horizon.intervals), column_count)
        rows = _recalled(saved, _by_name("row", program.row_blocks, horizon.intervals), row_count)
        is_firm = columns >= _FIRM
        columns[is_firm] -= _FIRM
        columns[columns == _UNKNOWN], rows[rows == _UNKNOWN] = AT_LOWER, BASIC
        return replace(squared(problem, columns, rows), is_firm=is_firm if is_firm.any() else None)


def _by_name(kind: str, blocks: list[tuple[str, Ints]], intervals: int) -> dict[str, Ints]:
    """By block, its column or row numbers `[item, interval]`.

    Blocks of one name are one block that came in parts, unless their cells overlap.
    """
    found: dict[str, Ints] = {}
    for name, numbers in blocks:
        if numbers.shape[-1:] == (intervals,):
            key, part = f"{kind} {name}", numbers.reshape(-1, intervals)
            while key in found and (found[key].shape != part.shape or np.minimum(found[key], part).max() >= 0):
                key += "'"
            found[key] = np.maximum(found[key], part) if key in found else part
    return found


def _recalled(saved: dict[str, NDArray[np.uint8]], blocks: dict[str, Ints], count: int) -> Ints:
    """The saved statuses of the first `count` columns or rows, from the blocks that have kept their size."""
    statuses = np.full(count, _UNKNOWN)
    if names := [name for name, numbers in blocks.items() if name in saved and len(saved[name]) == len(numbers)]:
        numbers = np.concatenate([blocks[name] for name in names], axis=None)
        cells = ((numbers != ABSENT) & (numbers < count)).nonzero()[0]
        statuses[numbers.take(cells)] = np.concatenate([saved[name] for name in names], axis=None).take(cells)
    return statuses


def squared(problem: Problem, columns: Ints, rows: Ints) -> Basis:
    """A basis has one basic column for each tight row. Those left without a partner drop out."""
    basic, tight = np.flatnonzero(columns == BASIC), np.flatnonzero(rows != BASIC)
    partner = maximum_bipartite_matching(problem.matrix[tight][:, basic], perm_type="column")
    columns[basic] = AT_LOWER
    columns[basic[partner[partner >= 0]]] = BASIC
    rows[tight[partner < 0]] = BASIC
    return Basis(columns, rows)
