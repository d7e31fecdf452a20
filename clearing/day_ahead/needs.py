"""How much capacity the day ahead needs: as events say, or else from past errors, with the operator's adjustment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Flags, Floats, sum_by
from clearing.core.tolerances import MW_TOLERANCE
from clearing.day_ahead.estimates import SIGNS, Estimator
from clearing.day_ahead.net_load import WindAndSolar
from clearing.day_ahead.trades import cleared_trades
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.products.capacity.requirements import area_names, gather_requirements, is_given
from schemas.capacity import DIRECTIONS

_WITH_HISTORIC_RELIABILITY = ("separate-requirements", "single-product", "slow-regulation")


@dataclass(frozen=True)
class Needs:
    """One direction's needs, `[area, interval]` with the system last. An area's is what it would need on its own."""

    uncertainty_mw: Floats
    five_minute_mw: Floats
    """A part of the uncertainty."""
    reliability_mw: Floats


def day_ahead_needs(situation: Situation, inputs: RunInputs) -> dict[int, Needs]:
    """The needs of each direction, by sign. They are worked out once for a run."""
    if _Estimate not in inputs.memo:
        inputs.memo[_Estimate] = _Estimate(situation, inputs)
    return inputs.memo[_Estimate].needs


class _Estimate:
    def __init__(self, situation: Situation, inputs: RunInputs) -> None:
        self.situation = situation
        self.fallbacks: dict[str, Flags] = {}
        """By need, the areas in which a binding interval has one."""
        self.needs = self._work_out(inputs)

    def _work_out(self, inputs: RunInputs) -> dict[int, Needs]:
        estimator, day_ahead = Estimator(self.situation.history, inputs), inputs.settings.day_ahead
        shares, (load_mw, wind_mw, solar_mw) = day_ahead.needs.fallback, np.abs(estimator.forecast_mw)
        fallback_mw = shares.load * load_mw + shares.renewables * (wind_mw + solar_mw)
        uncertainty, five_minute, needs = estimator.uncertainty_mw(), estimator.five_minute_mw(), {}
        reliability = estimator.reliability_mw() if day_ahead.design in _WITH_HISTORIC_RELIABILITY else None
        for sign in SIGNS:
            direction = DIRECTIONS[sign]
            given_mw, given_part_mw, given_reliability_mw = (
                gather_requirements(self.situation, f"{product}_{direction}")
                for product in ("imbalance", "imbalance_5min", "reliability")
            )
            whole_mw = self._need_mw("uncertainty", direction, given_mw, uncertainty[sign], fallback_mw)
            part_mw = five_minute[sign] * day_ahead.needs.scale
            part_mw = np.where(np.isnan(part_mw), shares.five_minute * whole_mw, np.minimum(part_mw, whole_mw))
            reliability_mw = np.nan_to_num(given_reliability_mw)
            if reliability:
                reliability_mw = self._need_mw(
                    "reliability", direction, given_reliability_mw, reliability[sign], shares.reliability * load_mw
                )
            has_event = is_given(given_mw) | is_given(given_part_mw)
            needs[sign] = Needs(whole_mw, np.where(has_event, np.nan_to_num(given_part_mw), part_mw), reliability_mw)
        return needs

    def _need_mw(self, need: str, direction: str, given_mw: Floats, learnt_mw: Floats, fallback_mw: Floats) -> Floats:
        scale, has_event = self.situation.settings.day_ahead.needs.scale, is_given(given_mw)
        falls_back = np.isnan(learnt_mw) & ~has_event & (fallback_mw * scale > MW_TOLERANCE)
        if self.situation.settings.day_ahead.design == "slow-regulation":  # its own events replace both needs
            falls_back &= ~is_given(gather_requirements(self.situation, f"slow_regulation_{direction}"))
        in_binding = np.asarray(falls_back[:, : self.situation.horizon.binding].any(axis=1))
        self.fallbacks[need] = in_binding | self.fallbacks.get(need, False)
        mw = np.where(np.isnan(learnt_mw), fallback_mw, learnt_mw) * scale + self._adjustment_mw(need, direction)
        return np.where(has_event, np.nan_to_num(given_mw), np.maximum(mw, 0))

    def _adjustment_mw(self, need: str, direction: str) -> Floats:
        areas, horizon = area_names(self.situation.grid), self.situation.horizon
        mw = np.zeros((len(areas), horizon.intervals))
        for position, area in enumerate(areas):
            if spans := self.situation.book.spans("need_adjustment").get((area, direction, need)):
                for intervals, adjustment in spans.at_each(horizon.starts_s):
                    mw[position, intervals] = adjustment.mw
        mw[-1] = mw.sum(axis=0)
        if len(self.situation.grid.areas) == 1:  # it is the system
            mw[0] = mw[-1]
        return mw


class DayAheadNeeds(Feature):
    """Reports a need that is only a fallback, and leaves in the history what later days will learn from."""

    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.run == "DAM" and situation.settings.day_ahead.design not in ("none", "sequential")

    def of(self, inputs: RunInputs) -> dict[int, Needs]:
        return day_ahead_needs(self.situation, inputs)

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        areas, estimate = np.array(area_names(self.situation.grid)), cleared.inputs.memo.get(_Estimate)
        lacking = " and ".join(
            f"the {need} need of {listed(areas[where].tolist())}"
            for need, where in (estimate.fallbacks if estimate else {}).items()
            if where.any()
        )
        if self.situation.state.is_news("need_fallback", lacking):
            message = f"too little day-ahead history for {lacking}, so shares of the forecasts stand in"
            yield Alert(self.situation.horizon.binding_start_s, "need_fallback", "warning", "DAM", message)

    def carry(self, cleared: Cleared) -> None:
        self.situation.history.note_day_ahead(cleared.inputs, _uncleared_mw(self.situation, cleared))


def _uncleared_mw(situation: Situation, cleared: Cleared) -> Floats:
    """The load forecast less cleared demand, net of virtual bids and uncleared wind and solar, `[area, interval]`."""
    inputs, traded, areas = cleared.inputs, cleared_trades(cleared), len(cleared.inputs.grid.areas)
    demand_mw = sum_by(inputs.grid.area_of_bus[traded.bus], traded.mw, areas)
    unsold_mw = sum_by(inputs.roster.area, WindAndSolar.of(situation, inputs).uncleared_mw(cleared.output_mw), areas)
    return inputs.area_components_mw[0] - demand_mw - unsold_mw
