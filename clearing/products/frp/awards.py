"""Awards and relaxations of the flexible ramping product (FRP): the variables that every design shares.

An award in t is capacity held for t+1, beyond the planned movement. The equations are for flexible ramp up (FRU), and
flexible ramp down (FRD) mirrors them.

    (1)  output[t+1] + award[t] <= upper limit[t+1]
    (2)  output[t+1] - output[t] + award[t] <= ramp rate * interval
    (3)  award[t] <= largest possible award * online[t]

A unit that ramps 2 MW a minute can move 10 MW in five minutes. Load takes it from 50 to 54 MW, so by (2) it can hold
only 10 - 4 = 6 MW of a 30 MW requirement. With an upper limit of 57 MW, (1) leaves it 57 - 54 = 3 MW:

>>> from clearing.examples import clear, event, load, unit
>>> need = event("requirement", run="RTD", area="SYSTEM", direction="up", start=0, mw=30, curve=[[30, 75]])
>>> for pmax_mw in (100, 57):
...     plant = unit("G", pmax_mw, bid=20, mw=50, ramp_mw_per_min=2)
...     print(clear(plant, load(50, 54), need, fmm={"enabled": False})("awards", "fru_mw", "resource"))
{'G': 6.0}
{'G': 3.0}
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Holding, Model
from clearing.formulation.ramp_product import Requirements
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program


@dataclass(frozen=True)
class _Masks:
    """Where each rule applies, `[resource, interval]`. The interval is t+1, in which the capacity is held."""

    may_hold: Flags
    largest_award_mw: Floats
    limit_can_bind: Flags
    ramp_rate_can_bind: Flags
    may_be_starting: Flags
    """The run decides whether the unit is online in t."""

    @classmethod
    def of(cls, model: Model, sign: int, wanted: Flags) -> "_Masks":
        inputs, ramping, is_open = model.inputs, model.ramping[sign], model.commitment.is_open
        farthest_mw = ramping.reached_mw(shifted(ramping.most_mw, 1, 0.0))
        largest_award_mw = np.minimum(ramping.ceiling_mw, farthest_mw) - ramping.least_mw
        could_run = inputs.commitment.may_be_online
        may_hold = shifted(wanted & could_run, 1, False) & could_run & inputs.fleet.offers.has_bid & ~ramping.may_jump
        may_hold &= is_eligible(inputs)[:, None] & (largest_award_mw > MW_TOLERANCE)
        can_reach_limit = (ramping.ceiling_mw <= farthest_mw) & (ramping.most_mw > ramping.least_mw)
        return cls(
            may_hold,
            largest_award_mw,
            limit_can_bind=may_hold & (can_reach_limit | is_open | model.energy.stops_gently),
            ramp_rate_can_bind=may_hold & ramping.can_bind,
            may_be_starting=may_hold & shifted(is_open, 1, False),
        )


def add_awards(model: Model, sign: int, wanted: Flags) -> Linear:
    """Add awards `[resource, interval]` in the cells where some requirement wants them, and return them by t."""
    masks, tie = _Masks.of(model, sign, wanted), _merit_rank(model, sign)
    award = model.program.variables(f"award {sign:+}", masks.may_hold, upper=masks.largest_award_mw, tie=tie)
    _eq1_within_limit(model, sign, award, masks)
    _eq2_within_ramp_rate(model, sign, award, masks)
    online_rows = _eq3_only_if_online(model, sign, award, masks)
    model.holdings.append(Holding("ramp", sign, award, model.inputs.horizon.step_h, online_rows=online_rows))
    return award.later()


def _eq1_within_limit(model: Model, sign: int, award: Linear, masks: _Masks) -> None:
    """The award joins the left of `output <= upper limit`, a row that energy and all products share."""
    model.energy.limit[sign].require(masks.limit_can_bind)
    model.energy.limit[sign].draw(award)


def _eq2_within_ramp_rate(model: Model, sign: int, award: Linear, masks: _Masks) -> None:
    """The award joins the left of `movement <= ramp rate * interval`, which is shared in the same way."""
    model.ramping[sign].limit.require(masks.ramp_rate_can_bind)
    model.ramping[sign].limit.draw(award)


def _eq3_only_if_online(model: Model, sign: int, award: Linear, masks: _Masks) -> Ints | None:
    if not masks.may_be_starting.any():
        return None
    was_online = model.commitment.online.earlier()
    return model.program.constrain(
        f"award {sign:+} if online", masks.may_be_starting, award <= masks.largest_award_mw * was_online
    )


def is_eligible(inputs: RunInputs) -> Flags:
    roster, allowed = inputs.roster, inputs.settings.frp.demand_response
    is_barred = (roster.kind == "demand_response") & ((allowed == "none") | ((allowed != "all") & ~roster.follows_rtd))
    return roster.may_hold_ramp & ~is_barred


def _merit_rank(model: Model, sign: int) -> Floats:
    """Rank the resources so that, of equal choices, the award goes to the one that the market would move first.

    Every rank is above 0, so that no more is bought than is required.
    """
    price = model.inputs.fleet.offers.marginal_curves.price[..., 0 if sign > 0 else -1]
    order = np.argsort(sign * price.T, axis=1, kind="stable")
    rank = np.empty(price.shape)
    rank[order, np.arange(len(order))[:, None]] = np.arange(1, len(price) + 1) / max(1, len(price))
    return rank


def add_relaxation(program: Program, requirements: Requirements, where: Flags, beyond_mw: Floats | float) -> Linear:
    """Add the relaxation of each requirement, and return its total over the steps, `[area, interval]`."""
    return add_relaxation_steps(program, requirements, where, beyond_mw).total()


def add_relaxation_steps(
    program: Program, requirements: Requirements, where: Flags, beyond_mw: Floats | float
) -> Linear:
    """Add the MW short on each step of each demand curve, `[step, area, interval]`."""
    widths_mw = requirements.step_width_mw
    # The last step reaches past the requirement, so that it still sets the price when nothing at all is bought.
    is_last = (widths_mw > 0) & (np.cumsum(widths_mw[..., ::-1] > 0, axis=-1)[..., ::-1] == 1)
    width_mw, price = (widths_mw + is_last * beyond_mw).transpose(2, 0, 1), requirements.step_price.transpose(2, 0, 1)
    name = f"ramp short {requirements.sign:+}"
    return program.variables(name, where & (width_mw > 0), upper=width_mw, cost=price, penalty=True, shortfall=False)
