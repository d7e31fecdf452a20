"""The headroom and ramp that awards share with energy and reserves. Upward here; downward mirrors it.

EN is the energy schedule, F the flexible awards, RCU and RCD reliability capacity up and down, and R = RCU - RCD. The
row numbers are those of Southern California Edison (SCE):

    (6), (7)     EN + reserves + F + RCU <= upper limit
    (8), (9)     EN[t] - EN[t-1] + share * F[t] <= ramp               share = delta * interval / response time
    (10), (11)   the same, with EN + R in place of EN

SCE prints L for EN in (7), (10) and (11), adds RCD[t-1] where it should subtract it, and gives (11) the direction of
(10). Its (7) also nets RCD against RCU, which would let one resource sell any amount of both with no headroom.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import FMM_STEP_S
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import starting_above_base_mw
from clearing.formulation.model import Holding, Model
from clearing.solver.linear import Linear, shifted
from schemas.capacity import RESERVE_CASCADES


class Headroom:
    """The resources' headroom in one direction."""

    def __init__(self, model: Model, sign: int) -> None:
        self._model, self._sign, self._ramping = model, sign, model.ramping[sign]
        self._span_mw = self._ramping.ceiling_mw - self._ramping.least_mw
        self._holds = np.zeros(self._span_mw.shape, dtype=bool)
        self._taken = Linear.of(np.zeros(self._span_mw.shape))
        self._beyond_headroom_mw = np.zeros(self._span_mw.shape)
        """The most by which the ramp that awards take can exceed the headroom that they take."""

    def capability_mw(self, response_min: float) -> Floats:
        inputs = self._model.inputs
        response_mw = self._ramping.ramp_mw * (response_min * 60 / inputs.horizon.step_s)
        is_able = inputs.commitment.may_be_online & inputs.fleet.offers.has_bid & ~self._ramping.may_jump
        if response_min < 60:
            is_able &= ~inputs.roster.is_hourly[:, None]
        return np.minimum(response_mw, self._span_mw) * is_able

    def hold(self, product: str, upper_mw: Floats, price: Floats, response_min: float | None) -> Linear:
        """Add a product's awards. Those with no response time take no ramp of their own: they move the schedule."""
        model, holds = self._model, upper_mw > 0
        settings, commitment = model.inputs.settings.day_ahead.products, model.commitment
        rank = np.arange(1, len(upper_mw) + 1)[:, None] / max(1, len(upper_mw))
        award = model.program.variables(product, holds, upper=upper_mw, cost=price, tie=rank)
        is_tighter = holds & commitment.is_open & (upper_mw < self._span_mw)  # otherwise the limit's row says as much
        model.program.constrain(f"{product} if online", is_tighter, award <= upper_mw * commitment.online)
        model.energy.limit[self._sign].require(holds)
        model.energy.limit[self._sign].draw(award)
        model.holdings.append(Holding(product, self._sign, award, settings.sustained_min / 60))
        if response_min:
            share = settings.ramp_share * model.inputs.horizon.step_s / (60 * response_min)
            self._taken += award * share
            self._beyond_headroom_mw += max(0, share - 1) * upper_mw
            self._holds |= holds
        return award

    def limit_response(self, product: str, upper_mw: Floats, award: Linear, response_min: float) -> None:
        """`capability_mw` goes by the fastest rate. This holds an award to the rate at the resource's schedule."""
        self._ramping.limit_response(product, upper_mw > 0, award, response_min)

    def share_ramp(self, net_reliability: Linear, has_reliability: Flags) -> None:
        """Add rows (8) to (11). Call it once, after every product's awards are in."""
        model, ramping, sign = self._model, self._ramping, self._sign
        start_mw = sign * starting_above_base_mw(model.inputs, sign)
        lowest_before_mw = shifted(-model.ramping[-sign].ceiling_mw, 1, 0.0)
        lowest_before_mw[:, 0] = start_mw
        # False where the start is not known.
        can_bind = (
            ramping.ceiling_mw + self._beyond_headroom_mw > ramping.surely_reached_mw(lowest_before_mw) + MW_TOLERANCE
        )
        can_bind &= ~ramping.may_jump
        moves = can_bind & (has_reliability | shifted(has_reliability, 1, False))
        # The further of the two schedules' moves, so that one shared row is both (8) and (10).
        further = model.program.variables(f"reliability move {sign:+}", moves)
        move = (net_reliability - net_reliability.earlier()) * sign
        model.program.constrain(f"reliability move {sign:+}", moves, move <= further)

        taken, where = self._taken + further, (can_bind & self._holds) | moves
        is_first = np.arange(model.inputs.horizon.intervals) == 0
        ramping.limit.require(where & ~is_first)
        ramping.limit.draw(taken)
        # The first interval has no shared ramp row, since the bounds on its output hold its ramp rate.
        reserve_share = model.inputs.settings.reserves.ramp_share * min(1, model.inputs.horizon.step_s / FMM_STEP_S)
        reserves = (held.mw * reserve_share for held in model.holdings if held.product in RESERVE_CASCADES[sign])
        attainable_mw = np.maximum(ramping.reached_mw(start_mw[:, None]), ramping.most_mw)
        first_move = sum(reserves, model.energy.above_base * sign + taken)
        model.program.constrain(f"first ramp {sign:+}", where & is_first, first_move <= attainable_mw)
