"""The headroom that an online resource has for ancillary services. Upward here; downward mirrors it.

    (1)  reserves[t] <= ramp rate * response time * online[t]
    (2)  output[t] + reserves[t] + FRP award[t-1] <= upper limit[t]
    (3)  output[t] - output[t-1] + share * reserves[t] + FRP award[t-1] <= ramp

FRP is the flexible ramping product. In the example, 30 MW of spinning reserve are required within ten minutes. The unit
that offers it at $1 ramps 2 MW a minute, so it holds 2 * 10 = 20 MW, and the one that offers it at $4 holds the rest.

>>> from clearing.examples import clear, event, load, unit
>>> units = unit("SLOW", 100, bid=20, mw=50, ramp_mw_per_min=2) + unit("FAST", 100, bid=50)
>>> slow = event("capacity_bid", resource="SLOW", product="spinning", start=-1440, mw=40, price=1)
>>> fast = event("capacity_bid", resource="FAST", product="spinning", start=-1440, mw=40, price=4)
>>> need = event("capacity_requirement", area="SYSTEM", product="spinning", start=0, mw=30)
>>> clear(units, load(50), slow, fast, need, fmm={"enabled": False})("capacity_awards", "mw", "resource")
{'FAST': 10.0, 'SLOW': 20.0}
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import FMM_STEP_S
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import starting_above_base_mw
from clearing.formulation.model import Model
from clearing.solver.linear import Linear


def online_capability_mw(model: Model, sign: int) -> Floats:
    """The most that each resource could hold of one direction's services together, `[resource, interval]`."""
    inputs, ramping = model.inputs, model.ramping[sign]
    response_mw = ramping.ramp_mw * (inputs.settings.reserves.response_min * 60 / inputs.horizon.step_s)
    is_able = inputs.commitment.may_be_online & inputs.fleet.offers.has_bid & inputs.roster.follows_rtd[:, None]
    # Where a limit may force a move beyond the ramp rate, there is no ramp to share.
    return np.minimum(response_mw, ramping.ceiling_mw - ramping.least_mw) * (is_able & ~ramping.may_jump)


@dataclass(frozen=True)
class _Masks:
    """Where each rule needs a row, `[resource, interval]`."""

    holds: Flags
    """The resource may be awarded something."""
    may_exceed_response: Flags
    """Neither the awards' own bounds nor (2) imply (1)."""
    is_first: Flags

    @classmethod
    def of(cls, model: Model, sign: int, upper_mw: Floats, capability_mw: Floats) -> "_Masks":
        ramping, holds = model.ramping[sign], upper_mw > 0
        may_exceed = holds & (model.commitment.is_open | (upper_mw > capability_mw + MW_TOLERANCE))
        may_exceed &= np.minimum(upper_mw, capability_mw) < ramping.ceiling_mw - ramping.least_mw
        return cls(holds, may_exceed, np.arange(model.inputs.horizon.intervals) == 0)


def hold_headroom(model: Model, sign: int, reserves: Linear, upper_mw: Floats, capability_mw: Floats) -> None:
    """Add the rules for `reserves`, the sum of a resource's awards. Their own bounds keep it within `upper_mw`."""
    masks, inputs = _Masks.of(model, sign, upper_mw, capability_mw), model.inputs
    if masks.may_exceed_response.any():
        _limit_response(model, sign, masks, reserves, np.minimum(upper_mw, capability_mw))
    model.ramping[sign].limit_response("reserves", masks.holds, reserves, inputs.settings.reserves.response_min)
    _share_capacity(model, sign, masks, reserves)
    # Shorter intervals take their part of a quarter's ramp, so that RTD can follow whatever FMM planned.
    if share := inputs.settings.reserves.ramp_share * min(1, inputs.horizon.step_s / FMM_STEP_S):
        ramp_taken = share * reserves
        _share_ramp(model, sign, masks, ramp_taken)
        _share_first_ramp(model, sign, masks, ramp_taken)


def _limit_response(model: Model, sign: int, masks: _Masks, reserves: Linear, response_mw: Floats) -> None:
    """(1) An online resource can deliver its awards within the response time."""
    online = model.commitment.online
    model.program.constrain(f"reserve response {sign:+}", masks.may_exceed_response, reserves <= response_mw * online)


def _share_capacity(model: Model, sign: int, masks: _Masks, reserves: Linear) -> None:
    """(2) The awards join the capacity row that energy and the other products share."""
    model.energy.limit[sign].require(masks.holds)
    model.energy.limit[sign].draw(reserves)


def _share_ramp(model: Model, sign: int, masks: _Masks, ramp_taken: Linear) -> None:
    """(3) The awards join the ramp rate row that energy and the other products share."""
    ramping = model.ramping[sign]
    ramping.limit.require(masks.holds & ramping.can_bind & ~masks.is_first)
    ramping.limit.draw(ramp_taken)


def _share_first_ramp(model: Model, sign: int, masks: _Masks, ramp_taken: Linear) -> None:
    """(3) in the first interval, which has no shared row, since the bounds on its output hold its ramp rate."""
    ramping, output, start_mw = model.ramping[sign], model.energy.above_base, starting_above_base_mw(model.inputs, sign)
    attainable_mw = np.maximum(ramping.reached_mw(sign * start_mw[:, None]), ramping.most_mw)
    can_bind = masks.holds & masks.is_first & (attainable_mw < ramping.ceiling_mw)  # false where the start is unknown
    model.program.constrain(f"reserve ramp {sign:+}", can_bind, sign * output + ramp_taken <= attainable_mw)
