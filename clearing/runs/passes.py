"""The passes of a run, in order. To add one, write a `Pass` in a folder of its own and list it here."""

from dataclasses import replace

from clearing.day_ahead.ruc import ResidualCommitment
from clearing.fast_start.fast_start import FastStart
from clearing.hooks.bought import Bought
from clearing.hooks.cleared import Cleared
from clearing.hooks.passes import Pass, Run
from clearing.inputs.situation import Situation
from clearing.pricing.priced import Priced
from clearing.pricing.run import price
from clearing.runs.scheduling import Scheduling


class Pricing(Pass):
    """The scheduling run's LP with its commitment fixed: its duals are the prices."""

    @staticmethod
    def applies(situation: Situation) -> bool:
        return True

    def solve(self, run: Run) -> None:
        run.cleared = cleared_at(priced(run), run)
        for feature in run.features:
            run.cleared = feature.assess(run.cleared)


def priced(run: Run) -> Priced:
    return Priced.read(run.model, run.model.ramp_designs, run.schedule.solution, price(run.model, run.schedule))


def cleared_at(prices: Priced, run: Run) -> Cleared:
    model, solution = run.model, run.schedule.solution
    online, output_mw = solution.value(model.commitment.online) > 0.5, solution.value(model.energy.output)
    return Cleared(model, run.schedule, online, output_mw, stranded={}, ordinary=prices, published=prices)


PASSES: tuple[type[Pass], ...] = (
    Scheduling,
    Pricing,
    ResidualCommitment,
    FastStart,
)


def clear(run: Run) -> Cleared:
    """Make each pass that applies, and then add what the features bought and what that cost."""
    for kind in PASSES:
        run.make(kind)
    bought: list[Bought] = []
    cleared, added_cost, day_ahead_only_cost = run.cleared, [], []
    for feature in run.features:
        products, cost = feature.bought(cleared), feature.added_cost(cleared)
        bought.extend(products)
        added_cost.append(cost)
        if products and not feature.is_bought_again_in_real_time:
            day_ahead_only_cost.append(cost)
    run.cleared = replace(
        cleared, bought=bought, added_cost=sum(added_cost), day_ahead_only_cost=sum(day_ahead_only_cost)
    )
    return run.cleared
