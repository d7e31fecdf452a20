"""The base transfers, from which the resource sufficiency evaluation (RSE) measures each area's imports and exports."""

import numpy as np

from clearing.core.arrays import Floats, ratio, sum_by
from clearing.inputs.run import RunInputs
from clearing.state.sufficiency import SufficiencyRecord


def base_export_mw(inputs: RunInputs, record: SufficiencyRecord) -> Floats:
    """Return each area's base net export, `[area, quarter]`, with NaN where it has no base schedule.

    It is that of the day-ahead run where there is one, and otherwise what `schedule` events imply.
    """
    export_mw = _scheduled_export_mw(inputs)
    for quarter, start_s in enumerate(inputs.horizon.starts_s):
        if by_area := record.day_ahead_export_mw.get(start_s):
            export_mw[:, quarter] = [by_area.get(area, np.nan) for area in inputs.grid.areas]
    return export_mw


def _scheduled_export_mw(inputs: RunInputs) -> Floats:
    """Schedules less load, as far as exports match imports. Areas with no schedule take only the exports left over."""
    offers, area, load_mw = inputs.fleet.offers, inputs.roster.area, inputs.area_components_mw[0]
    has_base = sum_by(area, 1.0 * ~np.isnan(offers.scheduled_mw), len(load_mw)) > 0
    gap_mw = sum_by(area, np.nan_to_num(offers.scheduled_mw) * (offers.scheduled_online != 0), len(load_mw)) - load_mw
    over_mw, under_mw = np.maximum(gap_mw, 0), np.maximum(-gap_mw, 0)
    exports_mw = _within(over_mw, under_mw.sum(axis=0))
    imports_mw = _within(under_mw * has_base, over_mw.sum(axis=0))
    return np.where(has_base, exports_mw - imports_mw, np.nan)


def _within(mw: Floats, most_mw: Floats) -> Floats:
    """Scale the areas' MW down until they add up to no more than this."""
    total_mw = mw.sum(axis=0)
    return mw * ratio(np.minimum(total_mw, most_mw), total_mw)
