"""The outputs that each resource can attain, given where it starts, its ramp rate and its limits.

    lowest[t]  = min(max(lowest[t-1] - ramp, lower limit[t]), upper limit[t])
    highest[t] = max(min(highest[t-1] + ramp, upper limit[t]), lower limit[t])

These bound the model's variables, so most ramp rates and limits need no row.

A unit at 50 MW that ramps 20 MW an interval can be at 30 to 70 MW, then 10 to 90, and then anywhere from 0 to 100:

>>> lower_mw, upper_mw = np.zeros((1, 3)), np.full((1, 3), 100.0)
>>> attainable = attainable_from(np.array([50.0]), lower_mw, upper_mw, ramp_mw=np.array([20.0]))
>>> attainable.lowest_mw.tolist(), attainable.highest_mw.tolist()
([[30.0, 10.0, 0.0]], [[70.0, 90.0, 100.0]])
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Floats
from clearing.inputs.run import RunInputs


@dataclass(frozen=True)
class AttainableOutput:
    """`[resource, interval]`, in MW above the base output, so that an offline unit is at 0."""

    lower_mw: Floats
    upper_mw: Floats
    """Its limits. They include 0 where it may be offline."""
    lowest_mw: Floats
    highest_mw: Floats
    """The range within its limits that it can ramp to. If there is none, both are the nearest limit."""
    forced_mw: tuple[Floats, Floats]
    """The highest floor and the lowest ceiling. They differ from the limits where a configuration is to be chosen."""


def find_attainable_output(inputs: RunInputs) -> AttainableOutput:
    fleet, commitment, base_mw = inputs.fleet, inputs.commitment, inputs.roster.base_mw
    lower_mw = (fleet.lower_mw - base_mw[:, None]) * commitment.may_be_online
    upper_mw = (np.minimum(fleet.upper_mw, commitment.glide_mw) - base_mw[:, None]) * commitment.may_be_online
    lower_mw = np.where(commitment.must_be_online, lower_mw, np.minimum(lower_mw, 0))
    upper_mw = np.where(commitment.must_be_online, upper_mw, np.maximum(upper_mw, 0))

    forced_mw = None
    if fleet.staged:
        is_staged = inputs.roster.is_staged[:, None]
        floor_mw = np.where(is_staged, fleet.staged.highest_floor_mw - base_mw[:, None], lower_mw)
        forced_mw = floor_mw, np.where(is_staged, fleet.staged.lowest_ceiling_mw - base_mw[:, None], upper_mw)
    return attainable_from(starting_above_base_mw(inputs), lower_mw, upper_mw, fleet.ramp_mw, forced_mw)


def starting_above_base_mw(inputs: RunInputs) -> Floats:
    commitment = inputs.commitment
    return np.where(commitment.was_online == 0, 0.0, commitment.starting_mw - inputs.roster.base_mw)


def attainable_from(
    start_mw: Floats,
    lower_mw: Floats,
    upper_mw: Floats,
    ramp_mw: Floats,
    forced_mw: tuple[Floats, Floats] | None = None,
) -> AttainableOutput:
    """A resource whose starting output is NaN may begin anywhere within its limits."""
    floor_mw, ceiling_mw = forced_mw or (lower_mw, upper_mw)
    # Both ends move at once: the highest is the lowest of the mirror image. Arrays are `[interval, end, resource]`.
    least_mw = np.array((lower_mw, -upper_mw)).transpose(2, 0, 1).copy()
    most_mw = np.array((ceiling_mw, -floor_mw)).transpose(2, 0, 1).copy()
    before_mw = np.fmax((start_mw, -start_mw), -np.inf)
    for ends_mw, bound_mw in zip(least_mw, most_mw, strict=True):
        before_mw = np.minimum(np.maximum(before_mw - ramp_mw, ends_mw), bound_mw, out=ends_mw)
    lowest_mw, mirrored_mw = least_mw.transpose(1, 2, 0).copy()
    return AttainableOutput(lower_mw, upper_mw, lowest_mw, 0.0 - mirrored_mw, (floor_mw, ceiling_mw))
