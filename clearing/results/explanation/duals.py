"""A pricing run's variables and rows: which variables are marginal, and what each row's dual adds to their costs."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import tzinfo

import numpy as np

from clearing.core.arrays import Flags, Ints
from clearing.core.horizon import local
from clearing.formulation.varying_rates import PIECES
from clearing.hooks.cleared import Cleared
from clearing.pricing.priced import Priced
from clearing.results.explanation.answer import NOTICED, Term
from clearing.results.tables import loadings_of
from clearing.solver.linear import ABSENT
from clearing.solver.program import Program
from clearing.solver.solution import BASIC
from schemas.base import rfc3339
from schemas.capacity import DIRECTIONS

_LIMITS = {1: "the room below its upper limit", -1: "the room above its lower limit"}


def cell_of(row: int, *blocks: Ints | None) -> list[int] | None:
    """The row's cell in the first of these blocks of rows that holds it, or None if none does."""
    for rows in blocks:
        if rows is not None and len(cells := np.argwhere(rows == row)):
            return [int(index) for index in cells[0]]
    return None


class Duals:
    def __init__(self, cleared: Cleared, zone: tzinfo | None = None, priced: Priced | None = None) -> None:
        """Times are told in `zone`, or else in UTC. The duals are those of `priced`, or else the published ones."""
        self.cleared, self.inputs, self._zone = cleared, cleared.inputs, zone
        priced = priced or cleared.published
        self.model, self.pricing = priced.model, priced.pricing
        self.loadings = loadings_of(cleared)
        # Without the terms of losses, which are in the value of a MW at each bus already.
        problem = Program.problem(self.model.program)
        self.cost, self._matrix = problem.priced_cost, problem.matrix.tocsc()
        basis = self.pricing.basis
        is_basic = basis.columns == BASIC if basis else np.abs(self.pricing.reduced_costs) < NOTICED
        self._is_basic: Flags = np.append(is_basic, False)
        self._block_of_row = np.zeros(self.model.program.row_count, dtype=np.int64)
        for index, (_, rows) in enumerate(self.model.program.row_blocks):
            self._block_of_row[rows[rows != ABSENT]] = index

    def clock(self, interval: int) -> str:
        horizon = self.inputs.horizon
        time_s = horizon.start_s + interval * horizon.step_s
        return f"{local(time_s, self._zone):%H:%M}" if self._zone else rfc3339(time_s)[11:16] + "Z"

    def is_marginal(self, columns: Ints) -> Flags:
        """Which of these variables are basic. The costs of the basic variables decide the duals."""
        return self._is_basic[np.minimum(columns, len(self._is_basic) - 1)]

    def has_margin_at(self, row: int, price: float) -> bool:
        """Whether some marginal variable in this row has this price as its cost."""
        columns = self._matrix[[row]].tocsr().indices
        return bool((self.is_marginal(columns) & (np.abs(self.cost[columns] - price) < NOTICED)).any())

    def columns(self, *prefixes: str) -> Iterator[tuple[str, Ints]]:
        """The blocks of variables whose names begin with any of these."""
        return (block for block in self.model.program.column_blocks if block[0].startswith(prefixes))

    def place_of(self, row: int) -> tuple[str, list[int]]:
        """The name of a row's block, and its cell there."""
        name, rows = self.model.program.row_blocks[self._block_of_row[row]]
        return name, np.argwhere(rows == row)[0].tolist()

    def priced_rows(self, column: int, but: Ints) -> dict[int, float]:
        """What each row with a dual adds to a variable's cost."""
        entries = slice(*self._matrix.indptr[column : column + 2])
        rows = self._matrix.indices[entries]
        amounts = -self._matrix.data[entries] * self.pricing.dual(rows)
        kept = (np.abs(amounts) > NOTICED) & ~np.isin(rows, but)
        return dict(zip(rows[kept].tolist(), amounts[kept].tolist(), strict=True))

    def terms(self, amounts: dict[int, float]) -> list[Term]:
        """What these rows add to a resource's bid, totalled by the limit that each row stands for."""
        totals: dict[str, float] = defaultdict(float)
        for row, amount in amounts.items():
            totals[self._in_words(row)] += amount
        return [Term(words, amount) for words, amount in totals.items() if abs(amount) > NOTICED]

    def _in_words(self, row: int) -> str:
        for sign, direction in DIRECTIONS.items():
            if cell := cell_of(row, self.model.ramping[sign].limit.rows):
                return f"its ramp rate {direction} from {self.clock(cell[-1] - 1)} to {self.clock(cell[-1])}"
            if cell_of(row, self.model.energy.limit[sign].rows):
                return _LIMITS[sign]
        if cell_of(row, *self.model.energy.storage_rows):
            return "its stored energy and its charging and discharging limits"
        name, _ = self.place_of(row)
        return "its ramp rate, which depends on its output" if name.startswith(PIECES) else f"the rule '{name}'"
