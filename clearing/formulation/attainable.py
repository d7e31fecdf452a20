"""The outputs that each resource can attain, given where it starts, its ramp rate and its limits.

    lowest[t]  = min(max(lowest[t-1] - ramp down, lower limit[t]), upper limit[t])
    highest[t] = max(min(highest[t-1] + ramp up, upper limit[t]), lower limit[t])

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

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.ramp import Ramp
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
    """The highest floor and the lowest ceiling. They differ from the limits where the run chooses a unit's state."""
    last_binding_mw: Floats | None = None
    """By resource, the output that FMM last published, where the second interval must be within one ramp of it."""


def find_attainable_output(inputs: RunInputs) -> AttainableOutput:
    floor_mw, ceiling_mw = _online_limits_mw(inputs)
    is_online = inputs.commitment.must_be_online
    excludes_base = ((floor_mw > MW_TOLERANCE) | (ceiling_mw < -MW_TOLERANCE)) & ~inputs.roster.is_staged[:, None]
    while True:
        attainable = _attainable_within(inputs, floor_mw, ceiling_mw, is_online)
        # A unit that cannot ramp to its base stays online, so its limits hold in full.
        cannot_stop = (attainable.lowest_mw > MW_TOLERANCE) | (attainable.highest_mw < -MW_TOLERANCE)
        if not (cannot_stop & excludes_base & ~is_online).any():
            return attainable
        is_online = is_online | (cannot_stop & excludes_base)


def _online_limits_mw(inputs: RunInputs) -> tuple[Floats, Floats]:
    fleet, commitment, base_mw = inputs.fleet, inputs.commitment, inputs.roster.base_mw[:, None]
    upper_mw = np.minimum(fleet.upper_mw, commitment.glide_mw)
    if inputs.roster.has_switching_limit.any():
        was_offline = np.column_stack((commitment.was_online == 0, ~commitment.may_be_online[:, :-1]))
        upper_mw = np.where(was_offline, np.minimum(upper_mw, fleet.startup_ceiling_mw), upper_mw)
    return (fleet.lower_mw - base_mw) * commitment.may_be_online, (upper_mw - base_mw) * commitment.may_be_online


def _attainable_within(inputs: RunInputs, floor_mw: Floats, ceiling_mw: Floats, is_online: Flags) -> AttainableOutput:
    fleet, commitment, base_mw = inputs.fleet, inputs.commitment, inputs.roster.base_mw
    lower_mw = np.where(is_online, floor_mw, np.minimum(floor_mw, 0))
    upper_mw = np.where(is_online, ceiling_mw, np.maximum(ceiling_mw, 0))
    if fleet.staged:
        is_staged = inputs.roster.is_staged[:, None]
        floor_mw = np.where(is_staged, fleet.staged.highest_floor_mw - base_mw[:, None], floor_mw)
        ceiling_mw = np.where(is_staged, fleet.staged.lowest_ceiling_mw - base_mw[:, None], ceiling_mw)
    ramp = fleet.ramp.above(base_mw)
    start_mw, last_mw = starting_above_base_mw(inputs), commitment.last_binding_mw - base_mw
    up_mw, down_mw = (np.where(commitment.was_online == 0, 0.0, commitment.drift_toward_mw(sign)) for sign in (1, -1))
    holds = ~np.isnan(start_mw) & ~ramp.at_slowest_configuration().is_too_far(start_mw, last_mw, 2)
    holds &= (last_mw >= lower_mw[:, 0] - MW_TOLERANCE) & (last_mw <= upper_mw[:, 0] + MW_TOLERANCE)
    last_mw = np.where(holds, np.clip(last_mw, lower_mw[:, 0], upper_mw[:, 0]), np.nan)
    drift_mw = np.array((down_mw, up_mw))
    return attainable_from(start_mw, lower_mw, upper_mw, ramp, (floor_mw, ceiling_mw), drift_mw, last_mw)


def starting_above_base_mw(inputs: RunInputs, sign: int = 0) -> Floats:
    """With a sign, the furthest up (1) or down (-1) that a resource can have ramped since it was measured."""
    commitment = inputs.commitment
    starting_mw = commitment.starting_mw + sign * commitment.drift_toward_mw(sign)
    return np.where(commitment.was_online == 0, 0.0, starting_mw - inputs.roster.base_mw)


def attainable_from(
    start_mw: Floats,
    lower_mw: Floats,
    upper_mw: Floats,
    ramp_mw: Floats | Ramp,
    forced_mw: tuple[Floats, Floats] | None = None,
    drift_mw: Floats | float = 0.0,
    last_binding_mw: Floats | None = None,
) -> AttainableOutput:
    """A resource whose starting output is NaN may begin anywhere within its limits.

    It starts within `drift_mw` of that output, which may have a row for down and one for up. Its second interval is
    within one ramp of `last_binding_mw`.
    """
    floor_mw, ceiling_mw = forced_mw or (lower_mw, upper_mw)
    # Both ends move at once: the highest is the lowest of the mirror image. Arrays are `[interval, end, resource]`.
    least_mw = np.array((lower_mw, -upper_mw)).transpose(2, 0, 1).copy()
    most_mw = np.array((ceiling_mw, -floor_mw)).transpose(2, 0, 1).copy()
    before_mw = np.fmax(np.array((start_mw, -start_mw)) - drift_mw, -np.inf)
    ramp = ramp_mw if isinstance(ramp_mw, Ramp) else Ramp.uniform(ramp_mw)
    move_mw = np.array((ramp.fastest_mw[-1], ramp.fastest_mw[1]))
    for t, (ends_mw, bound_mw) in enumerate(zip(least_mw, most_mw, strict=True)):
        if t == 1 and last_binding_mw is not None:
            before_mw = np.fmax(before_mw, (last_binding_mw, -last_binding_mw))
        if ramp.ranges:
            move_mw = np.array((ramp.distance_mw(-1, before_mw[0]), ramp.distance_mw(1, -before_mw[1])))
        before_mw = np.minimum(np.maximum(before_mw - move_mw, ends_mw), bound_mw, out=ends_mw)
    lowest_mw, mirrored_mw = least_mw.transpose(1, 2, 0).copy()
    return AttainableOutput(lower_mw, upper_mw, lowest_mw, 0.0 - mirrored_mw, (floor_mw, ceiling_mw), last_binding_mw)
