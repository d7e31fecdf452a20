"""The room that an online resource has for reserves. Upward here; downward mirrors it.

reserves <= ramp rate * response time
output[t] + reserves[t] + ramp award[t-1] <= upper limit[t]
output[t] - output[t-1] + share * reserves[t] + ramp award[t-1] <= ramp
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import FMM_STEP_S
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import starting_above_base_mw
from clearing.formulation.model import Model
from clearing.solver.linear import Linear


def online_capability_mw(model: Model, sign: int) -> Floats:
    """The most that each could hold of all this direction's products together, `[resource, interval]`."""
    inputs, ramping = model.inputs, model.ramping[sign]
    response_mw = ramping.ramp_mw * (inputs.settings.reserves.response_min * 60 / inputs.horizon.step_s)
    is_able = inputs.commitment.may_be_online & inputs.fleet.offers.has_bid & inputs.roster.follows_rtd[:, None]
    # Where a limit may force a move beyond the ramp rate, there is no ramp to share.
    return np.minimum(response_mw, ramping.ceiling_mw - ramping.least_mw) * (is_able & ~ramping.may_jump)


def hold_room(model: Model, sign: int, reserves: Linear, upper_mw: Floats, capability_mw: Floats) -> None:
    """`upper_mw` is the most that the variables' own bounds let `reserves` be."""
    program, inputs, ramping, commitment = model.program, model.inputs, model.ramping[sign], model.commitment
    holds = upper_mw > 0
    most_mw = np.minimum(upper_mw, capability_mw)
    may_exceed = holds & (commitment.is_open | (upper_mw > capability_mw + MW_TOLERANCE))
    may_exceed &= most_mw < ramping.ceiling_mw - ramping.least_mw  # otherwise the limit's row says as much
    if may_exceed.any():
        program.rows(f"reserve response {sign:+}", may_exceed, reserves - commitment.online * most_mw, upper=0)
    model.energy.limit[sign].require(holds)
    model.energy.limit[sign].draw(reserves)

    # Shorter intervals take their part of a quarter's ramp, so that RTD can follow whatever FMM planned.
    if share := inputs.settings.reserves.ramp_share * min(1, inputs.horizon.step_s / FMM_STEP_S):
        is_first = np.arange(inputs.horizon.intervals) == 0
        ramping.limit.require(holds & ramping.can_bind & ~is_first)
        ramping.limit.draw(taken := reserves * share)
        _share_first_ramp(model, sign, taken, holds & is_first)


def _share_first_ramp(model: Model, sign: int, taken: Linear, where: Flags) -> None:
    """The first interval has no ramp row to draw on: its limit is in the reach."""
    ramping, start_mw = model.ramping[sign], starting_above_base_mw(model.inputs)
    farthest_mw = np.maximum(sign * start_mw[:, None] + ramping.ramp_mw, ramping.most_mw)
    can_bind = where & (farthest_mw < ramping.ceiling_mw)  # false where the start is not known
    model.program.rows(f"reserve ramp {sign:+}", can_bind, model.energy.above_base * sign + taken, upper=farthest_mw)
