"""The flexible ramping product (FRP) as a feature of the real-time runs."""

from collections.abc import Iterator
from dataclasses import replace

from clearing.core.alerts import Alert, listed
from clearing.core.blocks import Blocks
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.situation import Situation
from clearing.products.frp.deployment import hold_awards, judge_awards
from clearing.products.frp.nodal import Nodal
from clearing.products.frp.requirements import Forecaster
from clearing.products.frp.scarcity import scarcity_alerts
from clearing.products.frp.stranded import find_stranded, plan_of
from clearing.products.frp.tables import deployment_block, ramp_block
from clearing.products.frp.zonal import Zonal
from schemas.capacity import DIRECTIONS
from schemas.results import Block

_FALLBACKS = {
    "few_samples": "too few past forecast errors for the hour, so the ramp requirement is 0",
    "no_past_forecasts": "too few past errors come with their forecasts, so the histogram stands in for mosaic",
    "constant_errors": "past forecast errors for the hour are all the same, so the ramp requirement is that error, "
    "and 0 in the other direction",
    "one_sided_errors": "the forecast error's percentiles do not cross zero, so one direction's ramp requirement is 0 "
    "and the other's demand curve spans them all",
}


class FlexibleRamp(Feature):
    shapes_later_runs = False

    @staticmethod
    def applies(situation: Situation) -> bool:
        """Awards that are held when the rules turn FRP off are still followed to their end."""
        is_bought = situation.settings.frp.design != "none"
        return situation.horizon.run != "DAM" and (is_bought or bool(situation.state.held_ramp))

    def extend(self, model: Model) -> None:
        situation, design = self.situation, self.situation.settings.frp.design
        if design == "none":
            return
        forecaster = Forecaster.of(situation.history)
        for sign in DIRECTIONS:
            requirements = forecaster.requirements(situation.book, model.inputs, sign)
            model.ramp_designs[sign] = (Nodal if design == "nodal" else Zonal)(model, requirements)

    def assess(self, cleared: Cleared) -> Cleared:
        model, schedule = cleared.model, cleared.schedule.solution
        plan = plan_of(model, schedule) if any(one.award_mw.any() for one in cleared.ramp.values()) else None
        stranded = {sign: find_stranded(model, schedule, procured, plan) for sign, procured in cleared.ramp.items()}
        return replace(cleared, stranded=stranded)

    def blocks(self, blocks: Blocks, cleared: Cleared) -> Iterator[Block]:
        """What this run bought, and what became of the earlier awards whose time is over."""
        if cleared.ramp:
            yield ramp_block(blocks, cleared)
        if self.situation.horizon.run == "RTD":
            for held in judge_awards(self.situation.state.held_ramp, cleared):
                yield deployment_block(blocks.market, held, cleared.inputs)

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        """Each reason for a fallback requirement is reported once."""
        for procured in cleared.ramp.values():
            for reason, areas in procured.requirements.fallbacks.items():
                if self.situation.state.is_news(reason, "reported"):
                    message = f"{listed(areas)}: {_FALLBACKS[reason]}"
                    yield Alert(self.situation.horizon.binding_start_s, reason, "warning", areas[-1], message)
        for sign, stranded in cleared.stranded.items():
            yield from stranded.alerts
            yield from scarcity_alerts(cleared, sign, self.situation.state)

    def carry(self, cleared: Cleared) -> None:
        state, horizon = self.situation.state, self.situation.horizon
        # Awards are held until the market's last run has dispatched the interval that they were for.
        if horizon.run == "RTD" or not self.situation.settings.rtd.enabled:
            state.held_ramp = [held for held in state.held_ramp if held.called_end_s > horizon.binding_end_s]
        state.held_ramp += hold_awards(cleared)
