"""The requirements that the designs work to, `[area, interval]` with the system last.

An event holds as it is given. Estimates are what each area would need alone, so they are first cut until they add up
to no more than the system's, and an area must then hold only the zonal share of its part.
"""

import numpy as np

from clearing.core.arrays import Floats, ratio
from clearing.day_ahead.needs import day_ahead_needs
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.products.capacity.requirements import gather_requirements, is_given
from schemas.capacity import DIRECTIONS


class ZonalNeeds:
    def __init__(self, situation: Situation, inputs: RunInputs) -> None:
        self._situation, self._needs = situation, day_ahead_needs(situation, inputs)

    def imbalance_mw(self, sign: int) -> Floats:
        return self._zonal_mw(self._needs[sign].uncertainty_mw, "imbalance", sign)

    def five_minute_mw(self, sign: int) -> Floats:
        return self._zonal_mw(self._needs[sign].five_minute_mw, "imbalance_5min", sign)

    def reliability_mw(self, sign: int) -> Floats:
        return self._zonal_mw(self._needs[sign].reliability_mw, "reliability", sign)

    def greater_mw(self, sign: int) -> Floats:
        return np.maximum(self.imbalance_mw(sign), self.reliability_mw(sign))

    def slow_regulation_mw(self, sign: int) -> Floats:
        given_mw = self._given_mw("slow_regulation", sign)
        return np.where(is_given(given_mw), np.nan_to_num(given_mw), self.greater_mw(sign))

    def _given_mw(self, family: str, sign: int) -> Floats:
        return gather_requirements(self._situation, f"{family}_{DIRECTIONS[sign]}")

    def _zonal_mw(self, alone_mw: Floats, family: str, sign: int) -> Floats:
        areas_mw, system_mw = alone_mw[:-1], alone_mw[-1]
        share = self._situation.settings.day_ahead.products.zonal_share if len(areas_mw) > 1 else 0.0
        own_mw = areas_mw * share * np.minimum(ratio(system_mw, areas_mw.sum(axis=0)), 1)
        return np.where(is_given(self._given_mw(family, sign)), alone_mw, np.vstack((own_mw, system_mw)))
