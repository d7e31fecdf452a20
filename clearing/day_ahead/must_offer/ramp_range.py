"""Keep a resource where it could ramp to the far end of its awarded range. Upward here; downward mirrors it.

    output + unreached >= min(top of the range - ramp rate * `reach_min`, bottom of the range)

The second term leaves all of the range itself free to use: calling one direction's award releases the other's.
"""

import numpy as np

from clearing.core.tolerances import MW_TOLERANCE
from clearing.day_ahead.must_offer.awards import Awarded
from clearing.formulation.model import Model
from clearing.solver.linear import Linear
from clearing.solver.solution import Solution


class RampRange:
    def __init__(self, model: Model, awarded: Awarded) -> None:
        self._program, self._imbalance = model.program, model.imbalance.shortage + model.imbalance.surplus
        self._waivers: list[Linear] = []
        for sign in (1, -1):
            self._hold(model, awarded, sign)

    def _hold(self, model: Model, awarded: Awarded, sign: int) -> None:
        inputs, ramping, program = model.inputs, model.ramping[sign], model.program
        settings, base_mw = inputs.settings.day_ahead.must_offer, inputs.roster.base_mw[:, None]
        # Mirrored by the sign and above the base output, as the ramping limits are.
        near_mw, schedule_mw, far_mw = (
            sign * (mw - base_mw) for mw in (awarded.end_mw(-sign), awarded.schedule_mw, awarded.end_mw(sign))
        )
        far_mw = np.minimum(far_mw, ramping.ceiling_mw)
        ramp = inputs.fleet.ramp.above(inputs.roster.base_mw).at_slowest_configuration()
        within_reach_mw = sign * ramp.origin_mw(sign, sign * far_mw, settings.reach_min * 60 / inputs.horizon.step_s)
        floor_mw = np.minimum(np.minimum(within_reach_mw, near_mw), ramping.most_mw)
        can_bind = (far_mw > schedule_mw + MW_TOLERANCE) & (floor_mw > ramping.least_mw + MW_TOLERANCE)
        can_bind &= inputs.commitment.may_be_online
        if can_bind.any():
            name = f"award within reach {sign:+}"
            unreached = program.variables(name, can_bind, cost=settings.reach_penalty, tie=1)
            self._waivers.append(waived := program.variables(f"{name} waived", can_bind, upper=0))
            output, online = model.energy.above_base, model.commitment.online
            program.constrain(name, can_bind, sign * output + unreached + waived >= floor_mw * online)

    def give_way(self, solution: Solution) -> bool:
        """Waive these rows if the solution is out of balance. Returns whether it did.

        Several penalties can add up, so none is low enough to rule out shedding load for their sake.
        """
        if not self._waivers or solution.value(self._imbalance).max() <= MW_TOLERANCE:
            return False
        for waived in self._waivers:
            self._program.widen(waived, np.full(waived.columns.shape, np.inf))
        self._waivers = []
        return True
