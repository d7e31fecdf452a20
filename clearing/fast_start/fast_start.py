"""Fast-start pricing as part of a run: the variant in force, and those that are compared with it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert, RunFailedError
from clearing.core.arrays import texts
from clearing.core.blocks import Blocks
from clearing.fast_start.run import price_variant
from clearing.fast_start.starts import find_starts
from clearing.hooks.cleared import Cleared
from clearing.hooks.passes import Pass, Run
from clearing.inputs.situation import Situation
from clearing.pricing.amortised import Amortised
from clearing.pricing.variant import Variant
from schemas.fast_start import ORDINARY
from schemas.results import Block


class FastStart(Pass):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._settings = situation.settings.fast_start
        self._failures: dict[str, str] = {}

    @staticmethod
    def applies(situation: Situation) -> bool:
        settings = situation.settings.fast_start
        return (settings.method != "none" or settings.compare) and situation.horizon.run != "DAM"

    def solve(self, run: Run) -> None:
        others = [units for feature in run.features for units in feature.amortised(run.cleared)]
        run.cleared = self.reprice(run.cleared, others)

    def reprice(self, cleared: Cleared, others: Sequence[Amortised] = ()) -> Cleared:
        """`others` are the commitments that features add to the ordinary units' starts."""
        situation, wanted = self.situation, self._settings.in_force | self._settings.compared
        longest_s = 60 * max(threshold_min for _, threshold_min in wanted.values())
        found = [find_starts(situation, cleared.model, cleared.online, longest_s), *others]
        variants: dict[str, Variant] = {}
        solved: dict[tuple[str | bytes, ...], Variant] = {}
        for name, (method, threshold_min) in wanted.items():
            groups = [(units, units.qualifying(threshold_min)) for units in found]
            key = method, *(cells.tobytes() for _, cells in groups)
            try:
                if key not in solved:
                    solved[key] = price_variant(situation, cleared.ordinary, cleared.schedule.solution, method, groups)
                variants[name] = solved[key]
            except RunFailedError as error:  # to fail the run would change later dispatch
                self._failures[name] = str(error)
        in_force = (variants[name].priced for name in self._settings.in_force if name in variants)
        return replace(cleared, published=next(in_force, cleared.ordinary), fast_start=variants)

    def blocks(self, blocks: Blocks, cleared: Cleared) -> Iterator[Block]:
        if not self._settings.compare:
            return
        inputs, t = cleared.inputs, cleared.inputs.horizon.buffer
        compared = (name for name in self._settings.compared if name in cleared.fast_start)
        runs = {ORDINARY: cleared.ordinary} | {name: cleared.fast_start[name].priced for name in compared}
        buses = inputs.grid.buses
        up, down = (
            np.concatenate(
                [run.ramp[sign].bus_price[:, t] if run.ramp else np.zeros(len(buses)) for run in runs.values()]
            )
            for sign in (1, -1)
        )
        yield blocks.at(
            "fast_start_prices",
            [inputs.horizon.binding_start_s] * len(up),
            variant=np.repeat(texts(runs), len(buses)),
            bus=np.tile(buses, len(runs)),
            lmp=np.concatenate([run.prices.lmp[:, t] for run in runs.values()]),
            fru_price=up,
            frd_price=down,
            load_mw=np.tile(inputs.load_mw[:, t], len(runs)),
        )

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        for name, reason in self._failures.items():
            outcome = "the ordinary prices stand" if name in self._settings.in_force else "it has no prices"
            message = f"the {name} pricing run failed, so {outcome}: {reason}"
            yield Alert(cleared.inputs.horizon.binding_start_s, "fast_start_failed", "critical", name, message)
