"""The buses at which a net load forecast error would appear in a deployment scenario."""

import numpy as np

from clearing.core.arrays import Floats, Ints, of_group, ratio, shares_within, sum_by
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
