"""Ramp awards and relaxations: the variables that every design of the product shares.

An award in t is room in t+1 beyond the planned movement (upward here; downward mirrors it):

    output[t+1] + award[t] <= upper limit[t+1]        output[t+1] - output[t] + award[t] <= ramp
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Holding, Model
from clearing.formulation.ramp_product import Requirements
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program


def add_awards(model: Model, sign: int, wanted: Flags) -> Linear:
    """Awards `[resource, interval]`, in the cells where some requirement wants them."""
    program, inputs, ramping, commitment = model.program, model.inputs, model.ramping[sign], model.commitment
    could_run = inputs.commitment.may_be_online
    # Everything here is indexed by t+1, the interval that holds the room.
    limit_room_mw = ramping.ceiling_mw - ramping.least_mw
    farthest_mw = ramping.ramp_mw + shifted(ramping.most_mw, 1, 0.0)
    ramp_room_mw = farthest_mw - ramping.least_mw
    most_mw = np.minimum(limit_room_mw, ramp_room_mw)
    holds = shifted(wanted & could_run, 1, False) & could_run & inputs.fleet.offers.has_bid & ~ramping.may_jump
    holds &= _is_eligible(inputs)[:, None] & (most_mw > MW_TOLERANCE)

    room = program.variables(f"award {sign:+}", holds, upper=most_mw, tie=_merit_rank(model, sign))
    may_change = commitment.is_open | model.energy.stops_gently
    moves = ramping.most_mw > ramping.least_mw
    limit_can_bind = ramping.ceiling_mw <= farthest_mw
    model.energy.limit[sign].require(holds & ((limit_can_bind & moves) | may_change))
    ramping.limit.require(holds & ramping.can_bind)
    model.energy.limit[sign].draw(room)
    ramping.limit.draw(room)
    online_rows = None
    if (may_be_starting := holds & shifted(commitment.is_open, 1, False)).any():
        beyond_online = room - commitment.online.earlier() * most_mw
        online_rows = program.rows(f"award {sign:+} if online", may_be_starting, beyond_online, upper=0)
    model.holdings.append(Holding("ramp", sign, room, inputs.horizon.step_h, online_rows))
    return room.later()


def _is_eligible(inputs: RunInputs) -> Flags:
    roster, allowed = inputs.roster, inputs.settings.frp.demand_response
    is_barred = (roster.kind == "demand_response") & ((allowed == "none") | ((allowed != "all") & ~roster.follows_rtd))
    return roster.may_hold_ramp & ~is_barred


def _merit_rank(model: Model, sign: int) -> Floats:
    """Of equal choices, the award goes to the resource that the market would move first. Each has some cost, so that
    no more is bought than is required."""
    price = model.inputs.fleet.offers.marginal_curves.price[..., 0 if sign > 0 else -1]
    order = np.argsort(sign * price.T, axis=1, kind="stable")
    rank = np.empty(price.shape)
    rank[order, np.arange(len(order))[:, None]] = np.arange(1, len(price) + 1) / max(1, len(price))
    return rank


def add_relaxation(program: Program, requirements: Requirements, where: Flags, beyond_mw: Floats | float) -> Linear:
    """MW short, `[area, interval]`, bought in the steps of each demand curve."""
    widths_mw = requirements.step_width_mw
    # The last step reaches past the requirement, so that it still sets the price when nothing at all is bought.
    is_last = (widths_mw > 0) & (np.cumsum(widths_mw[..., ::-1] > 0, axis=-1)[..., ::-1] == 1)
    width_mw, price = (widths_mw + is_last * beyond_mw).transpose(2, 0, 1), requirements.step_price.transpose(2, 0, 1)
    name = f"ramp short {requirements.sign:+}"
    return program.variables(name, where & (width_mw > 0), upper=width_mw, cost=price, penalty=True).total()
