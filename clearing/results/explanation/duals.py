"""A pricing run's variables and rows, read by the names that the model gave them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from clearing.core.arrays import Flags, Ints
from clearing.hooks.cleared import Cleared
from clearing.results.explanation.answer import NOTICED, Term
from clearing.results.tables import loadings_of
from clearing.solver.linear import ABSENT
from clearing.solver.program import Program
from clearing.solver.solution import BASIC
from schemas.base import rfc3339

_LIMITS = {
    "upper limit": "the room below its upper limit",
    "lower limit": "the room above its lower limit",
    "storage output": "its stored energy and its charging and discharging limits",
}
_RAMP_RATES = {"ramp +1": "up", "ramp -1": "down"}


class Duals:
    def __init__(self, cleared: Cleared) -> None:
        self.cleared, self.inputs = cleared, cleared.inputs
        self.model, self.pricing = cleared.published.model, cleared.pricing
        self.loadings = loadings_of(cleared)
        # Without the terms of losses, which are in the value of a MW at each bus already.
        problem = Program.problem(self.model.program)
        self.cost, self._matrix = problem.cost, problem.matrix.tocsc()
        basis = self.pricing.basis
        is_basic = basis.columns == BASIC if basis else np.abs(self.pricing.reduced_costs) < NOTICED
        self._is_basic: Flags = np.append(is_basic, False)
        self._block_of_row = np.zeros(self.model.program.row_count, dtype=np.int64)
        for index, (_, rows) in enumerate(self.model.program.row_blocks):
            self._block_of_row[rows[rows != ABSENT]] = index

    def clock(self, interval: int) -> str:
        horizon = self.inputs.horizon
        return rfc3339(horizon.start_s + interval * horizon.step_s)[11:16] + "Z"

    def is_marginal(self, columns: Ints) -> Flags:
        """Basic variables: the ones whose costs decide the duals."""
        return self._is_basic[np.minimum(columns, len(self._is_basic) - 1)]

    def has_margin_at(self, row: int, price: float) -> bool:
        """Whether a marginal variable of this row costs as much."""
        columns = self._matrix[[row]].tocsr().indices
        return bool((self.is_marginal(columns) & (np.abs(self.cost[columns] - price) < NOTICED)).any())

    def columns(self, *prefixes: str) -> Iterator[tuple[str, Ints]]:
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
        totals: dict[str, float] = defaultdict(float)
        for row, amount in amounts.items():
            name, cell = self.place_of(row)
            if name in _RAMP_RATES:
                words = f"its ramp rate {_RAMP_RATES[name]} from {self.clock(cell[-1] - 1)} to {self.clock(cell[-1])}"
            else:
                words = _LIMITS.get(name, f"the rule '{name}'")
            totals[words] += amount
        return [Term(words, amount) for words, amount in totals.items() if abs(amount) > NOTICED]
