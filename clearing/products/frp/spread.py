"""The buses at which a net load forecast error would appear in a deployment scenario."""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, of_group, ratio, shares_within, sum_by
from clearing.inputs.run import RunInputs


def error_weights(inputs: RunInputs, shares: Floats, group_of_bus: Ints, groups: int) -> Floats:
    """Return each bus's share, `[bus, interval]`, of an error in its group.

    The error is split by `shares[component, group, interval]` between load, wind and solar, and each part over buses
    in proportion to its forecast. The part of a component that has no forecast there falls to load.
    """
    load_mw, *renewables_mw = np.maximum(inputs.bus_components_mw, 0)
    weight = np.zeros(load_mw.shape)
    for share, forecast_mw in zip(shares[1:], renewables_mw, strict=True):
        weight += forecast_mw * of_group(ratio(share, sum_by(group_of_bus, forecast_mw, groups)), group_of_bus)
    left_for_load = np.maximum(1 - sum_by(group_of_bus, weight, groups), 0)
    return weight + of_group(left_for_load, group_of_bus) * shares_within(group_of_bus, load_mw, groups)


def renewable_weights(inputs: RunInputs, shares: Floats, group_of_bus: Ints, groups: int, chosen: Flags) -> Floats:
    """Return the part of `error_weights` that falls on the chosen wind and solar plants, `[resource, interval]`."""
    roster, forecast_mw = inputs.roster, np.maximum(np.nan_to_num(inputs.fleet.forecast_mw), 0)
    weight = np.zeros(inputs.load_mw.shape)
    kinds = zip(shares[1:], (roster.is_wind, roster.is_solar), np.maximum(inputs.bus_components_mw[1:], 0), strict=True)
    for share, is_kind, all_mw in kinds:
        chosen_mw = sum_by(roster.bus, forecast_mw * (chosen & is_kind[:, None]), len(weight))
        weight += chosen_mw * of_group(ratio(share, sum_by(group_of_bus, all_mw, groups)), group_of_bus)
    return weight
