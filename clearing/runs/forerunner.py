"""A runner that finds each run's schedule, and leaves out all that no later schedule depends on.

It publishes and settles nothing. Its use is to get ahead of a whole market and give it the solvers' replies, as
`clearing.solver.shared_replies` describes. A mistake here can therefore slow a replay, but cannot change a result.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

from clearing.core.alerts import RunFailedError
from clearing.core.blocks import Blocks
from clearing.core.horizon import Horizon
from clearing.hooks.cleared import Cleared
from clearing.hooks.passes import Run
from clearing.inputs.load import NoForecastError
from clearing.pricing.priced import Priced
from clearing.runs.passes import clear, cleared_at, priced
from clearing.runs.runner import Runner
from clearing.runs.scheduling import Scheduling
from clearing.runs.state_update import update_state
from schemas.results import Block
from schemas.settings import Settings


class Forerunner(Runner):
    def _clear(
        self, blocks: Blocks, horizon: Horizon, settings: Settings, on_cleared: Callable[[Cleared], None] | None
    ) -> tuple[list[Block], bool]:
        try:
            run = self._begin(horizon, settings)
            cleared = clear(run) if horizon.run == "DAM" else _scheduled(run)
            for feature in run.features:
                if feature.shapes_later_runs:
                    feature.carry(cleared)
        except (NoForecastError, RunFailedError):
            return [], False
        update_state(cleared, self._state)
        return [], True


def _scheduled(run: Run) -> Cleared:
    run.make(Scheduling)
    return cleared_at(cast(Priced, _PricedIfAsked(run)), run)


class _PricedIfAsked:
    """Few features read a real-time run's prices to carry its state, so most runs need no pricing run."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @cached_property
    def _priced(self) -> Priced:
        return priced(self._run)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._priced, name)
