"""The day-ahead resource sufficiency evaluation (RSE) of each balancing authority area (BAA).

    upward:      most that it bids + base import  >= forecast + need
    downward:    least that it must give + base import  <= forecast - need

An area that fails is held to its base transfer. One with no base schedule has declared none, and is only reported:
holding it to zero would shed the load of every ordinary importer.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, ratio, sum_by, texts
from clearing.core.blocks import Blocks
from clearing.core.tolerances import NOTICED_MW
from clearing.day_ahead.needs import day_ahead_needs
from clearing.formulation.model import Model
from clearing.formulation.transfer_caps import TransferCaps
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.state.sufficiency import Verdicts
from schemas.capacity import DIRECTIONS
from schemas.results import Block, Severity

_SIGNS = np.array(list(DIRECTIONS))[:, None, None]


class DayAheadSufficiency(Feature):
    """Arrays are `[direction, area, interval]`, or `[area, interval]`."""

    @staticmethod
    def applies(situation: Situation) -> bool:
        is_wanted = situation.horizon.run == "DAM" and situation.settings.day_ahead.sufficiency != "off"
        return is_wanted and len(situation.grid.areas) > 1

    def extend(self, model: Model) -> None:
        inputs = model.inputs
        fleet, given = inputs.fleet, inputs.commitment

        def by_area(resource_mw: Floats) -> Floats:
            return sum_by(inputs.roster.area, resource_mw, len(inputs.grid.areas))

        self._forecast_mw, self._need_mw = inputs.area_components_mw[0], self._needs_mw(inputs)
        most_mw = np.where(given.must_be_online, fleet.upper_mw, np.maximum(fleet.upper_mw, 0) * given.may_be_online)
        least_mw = np.where(given.must_be_online, fleet.lower_mw, np.minimum(fleet.lower_mw, 0) * given.may_be_online)
        self._capacity_mw = np.stack((by_area(most_mw), by_area(least_mw)))
        has_base = by_area(1.0 * ~np.isnan(fleet.offers.scheduled_mw)) > 0
        scheduled_mw = by_area(np.nan_to_num(fleet.offers.scheduled_mw) * (fleet.offers.scheduled_online != 0))
        self._base_import_mw = np.where(has_base, self._forecast_mw - scheduled_mw, np.nan)
        spare_mw = _SIGNS * (self._capacity_mw + np.nan_to_num(self._base_import_mw) - self._forecast_mw)
        self._short_mw = np.maximum(self._need_mw - spare_mw, 0)

        is_limited = (self._short_mw > NOTICED_MW) & has_base & (inputs.settings.day_ahead.sufficiency == "limit")
        self._limit_mw = np.where(is_limited, np.maximum(_SIGNS * self._base_import_mw, 0), np.inf)
        limited = replace(inputs, verdicts=Verdicts(dict(zip(DIRECTIONS, self._limit_mw, strict=True))))
        for sign in DIRECTIONS:
            if limited.verdicts.failed(sign).any():
                model.paths.append(TransferCaps(model.program, limited, model.injections, sign))

    def _needs_mw(self, inputs: RunInputs) -> Floats:
        """Each area's own need, less its share of the diversity benefit. `sequential` covers no uncertainty."""
        if inputs.settings.day_ahead.design == "sequential":
            return np.zeros((len(DIRECTIONS), len(inputs.grid.areas), inputs.horizon.intervals))
        needs = day_ahead_needs(self.situation, inputs)
        mw = np.stack([needs[sign].uncertainty_mw for sign in DIRECTIONS])
        own_mw, system_mw = mw[:, :-1], mw[:, -1:]
        return own_mw * np.where(system_mw > 0, np.minimum(ratio(system_mw, own_mw.sum(axis=1, keepdims=True)), 1), 1)

    def blocks(self, blocks: Blocks, cleared: Cleared) -> Iterator[Block]:
        areas = self.situation.grid.areas
        yield blocks.dense(
            "day_ahead_sufficiency",
            self.situation.horizon,
            area=np.tile(areas, len(DIRECTIONS)),
            direction=texts(direction for direction in DIRECTIONS.values() for _ in areas),
            forecast_mw=np.tile(self._forecast_mw, (len(DIRECTIONS), 1)),
            need_mw=np.concatenate(self._need_mw),
            capacity_mw=np.concatenate(self._capacity_mw),
            base_import_mw=np.tile(self._base_import_mw, (len(DIRECTIONS), 1)),
            short_mw=np.concatenate(self._short_mw),
            passed=np.concatenate(self._short_mw <= NOTICED_MW),
            limit_mw=np.concatenate(np.where(np.isinf(self._limit_mw), np.nan, self._limit_mw)),
        )

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        """One alert for each area and direction that fails, at its worst interval."""
        horizon, directions = self.situation.horizon, list(DIRECTIONS.values())
        short_mw = self._short_mw[..., : horizon.binding]
        for way, position in np.argwhere(short_mw.max(axis=-1) > NOTICED_MW).tolist():
            area, mw = self.situation.grid.areas[position], short_mw[way, position]
            is_limited = np.isfinite(self._limit_mw[way, position, : horizon.binding]).any()
            severity: Severity = "warning" if is_limited else "info"
            message = (
                f"area {area} fails the day-ahead evaluation {directions[way]}ward in {(mw > NOTICED_MW).sum()} of "
                f"{len(mw)} intervals, by up to {mw.max():.1f} MW; "
                + ("it is held to its base transfer" if is_limited else "its transfers are not limited")
            )
            start_s = horizon.starts_s[int(mw.argmax())]
            yield Alert(start_s, "day_ahead_insufficient", severity, area, message, float(mw.max()))
