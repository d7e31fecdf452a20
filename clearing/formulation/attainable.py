"""The outputs that each resource can attain, given where it starts, its ramp rate and its limits.

    lowest[t]  = min(max(lowest[t-1] - ramp, lower limit[t]), upper limit[t])
    highest[t] = max(min(highest[t-1] + ramp, upper limit[t]), lower limit[t])

FMM's binding interval is also within one ramp of the output that FMM last published, whatever its buffer does.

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
from clearing.core.tolerances import MW_TOLERANCE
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
    start_mw, last_mw = starting_above_base_mw(inputs), commitment.last_binding_mw - base_mw
    drift_mw = np.where(commitment.was_online == 0, 0.0, commitment.drift_mw)
    holds = np.abs(last_mw - start_mw) <= 2 * fleet.ramp_mw + MW_TOLERANCE
    holds &= (last_mw >= lower_mw[:, 0] - MW_TOLERANCE) & (last_mw <= upper_mw[:, 0] + MW_TOLERANCE)
    last_mw = np.where(holds, np.clip(last_mw, lower_mw[:, 0], upper_mw[:, 0]), np.nan)
    return attainable_from(start_mw, lower_mw, upper_mw, fleet.ramp_mw, forced_mw, drift_mw, last_mw)


def starting_above_base_mw(inputs: RunInputs, sign: int = 0) -> Floats:
    """With a sign, the furthest up (1) or down (-1) that a resource can have ramped since it was measured."""
    commitment = inputs.commitment
    starting_mw = commitment.starting_mw + sign * commitment.drift_mw
    return np.where(commitment.was_online == 0, 0.0, starting_mw - inputs.roster.base_mw)


def attainable_from(
    start_mw: Floats,
    lower_mw: Floats,
    upper_mw: Floats,
    ramp_mw: Floats,
    forced_mw: tuple[Floats, Floats] | None = None,
    drift_mw: Floats | float = 0.0,
    last_binding_mw: Floats | None = None,
) -> AttainableOutput:
    """A resource whose starting output is NaN may begin anywhere within its limits.

    It starts within `drift_mw` of that output. Its second interval is within one ramp of `last_binding_mw`.
    """
    floor_mw, ceiling_mw = forced_mw or (lower_mw, upper_mw)
    # Both ends move at once: the highest is the lowest of the mirror image. Arrays are `[interval, end, resource]`.
    least_mw = np.array((lower_mw, -upper_mw)).transpose(2, 0, 1).copy()
    most_mw = np.array((ceiling_mw, -floor_mw)).transpose(2, 0, 1).copy()
    before_mw = np.fmax((start_mw - drift_mw, -start_mw - drift_mw), -np.inf)
    for t, (ends_mw, bound_mw) in enumerate(zip(least_mw, most_mw, strict=True)):
        if t == 1 and last_binding_mw is not None:
            before_mw = np.fmax(before_mw, (last_binding_mw, -last_binding_mw))
        before_mw = np.minimum(np.maximum(before_mw - ramp_mw, ends_mw), bound_mw, out=ends_mw)
    lowest_mw, mirrored_mw = least_mw.transpose(1, 2, 0).copy()
    return AttainableOutput(lower_mw, upper_mw, lowest_mw, 0.0 - mirrored_mw, (floor_mw, ceiling_mw))
