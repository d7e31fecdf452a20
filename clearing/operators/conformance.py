"""Load conformance: demand that a run balances, and that is no part of the load forecast."""

import numpy as np

from clearing.book.spans import Spans
from clearing.core.arrays import Floats, shares_within
from clearing.hooks.feature import Feature
from clearing.inputs.situation import Situation
from schemas.base import SYSTEM
from schemas.operations import LoadConformance


class Conformance(Feature):
    @staticmethod
    def applies(situation: Situation) -> bool:
        return bool(situation.book.spans("load_conformance")) and not situation.horizon.is_test

    def added_demand_mw(self, load_mw: Floats) -> Floats:
        """The conformance at each bus. It is spread in proportion to the load."""
        grid, added_mw = self.situation.grid, np.zeros_like(load_mw)
        for (run, area), spans in sorted(self.situation.book.spans("load_conformance").items()):
            if run == self.situation.horizon.run and (area == SYSTEM or area in grid.area_position):
                inside = (grid.areas[grid.area_of_bus] == area) | (area == SYSTEM)
                share = shares_within(inside.astype(np.int64), np.maximum(load_mw, 0), 2)
                added_mw += inside[:, None] * share * self._mean_mw(spans)
        return added_mw

    def _mean_mw(self, spans: Spans[LoadConformance]) -> Floats:
        horizon = self.situation.horizon
        mean_mw = np.zeros(horizon.intervals)
        for start_s, end_s, conformance in spans.after(horizon.start_s):
            if start_s >= horizon.end_s:
                break
            edges_s: Floats = np.clip(horizon.edges_s.astype(float), start_s, end_s)
            mean_mw += conformance.mw * (edges_s[1:] - edges_s[:-1]) / horizon.step_s
        return mean_mw
