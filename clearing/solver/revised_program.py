"""A programme whose terms stand for a curve, and are linearised anew for each solve."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, cast

from clearing.solver.program import Problem, Program


class RevisedProgram(Program):
    """A programme with terms that change from one solve to the next."""

    revise: Callable[[Problem], Problem] | None = None

    def __deepcopy__(self, memo: Any) -> "RevisedProgram":
        memo[id(self)] = twin = cast(RevisedProgram, super().__deepcopy__(memo))
        twin.revise = deepcopy(self.revise, memo)
        return twin

    def problem(self) -> Problem:
        return self.revise(super().problem()) if self.revise else super().problem()
