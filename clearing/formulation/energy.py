"""Output as steps of the bid curve, within limits that ramp awards share.

    output = (the least that it can reach) * online + steps        0 <= step <= its width * online

Steps are cut to the reachable range, so a resource that cannot move has no variable at all.
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput
from clearing.formulation.commitment import Commitment
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program, SharedRows


class Energy:
    def __init__(
        self, program: Program, inputs: RunInputs, attainable: AttainableOutput, commitment: Commitment, rank: Floats
    ) -> None:
        curves, online = inputs.fleet.offers.curves, commitment.online
        base_mw = inputs.roster.base_mw[:, None].repeat(inputs.horizon.intervals, axis=1)
        least_mw = base_mw + attainable.lowest_mw
        widths_mw = curves.widths_mw(least_mw, base_mw + attainable.highest_mw)
        program.charge(online * curves.cost_per_h(base_mw, least_mw))

        self.steps: list[Linear] = []
        self.above_base = online * attainable.lowest_mw
        if inputs.fleet.staged:
            # The steps of multi-stage units belong to their configurations.
            widths_mw[inputs.roster.is_staged] = 0.0
            span_mw = (attainable.highest_mw - attainable.lowest_mw) * inputs.roster.is_staged[:, None]
            self.above_base += program.variables("staged output", span_mw > 0, upper=span_mw)
        for index in range(widths_mw.shape[-1]):
            width_mw = widths_mw[..., index]
            exists = width_mw > 1e-3 * MW_TOLERANCE
            step = program.variables(f"step {index}", exists, upper=width_mw, cost=curves.price[..., index], tie=rank)
            if (may_be_offline := exists & commitment.is_open).any():
                program.rows(f"step {index} if online", may_be_offline, step - online * width_mw, upper=0)
            self.steps.append(step)
            self.above_base += step
        self.output = self.above_base + online * base_mw
        self.movement = self.above_base - self.above_base.earlier()

        # A slow unit that chooses to stop must be at its minimum first. An outage does not wait for that.
        chooses_stop = commitment.may_switch & inputs.fleet.available & inputs.fleet.glides_to_stop[:, None]
        stops_next = (commitment.stop * chooses_stop).later()
        self.limit = {
            1: SharedRows(program, "upper limit", self.above_base - (online - stops_next) * attainable.upper_mw),
            -1: SharedRows(program, "lower limit", online * attainable.lower_mw - self.above_base),
        }
        """By sign: the room above output, and below it."""
        self.stops_gently = shifted(chooses_stop, -1, False)
        self.limit[1].require(self.stops_gently)
        if commitment.is_open.any():
            self._keep_off_the_base(inputs, attainable, commitment)

    def _keep_off_the_base(self, inputs: RunInputs, attainable: AttainableOutput, commitment: Commitment) -> None:
        """The reach of a unit that may be offline includes its base. Online, its own limits may rule the base out."""
        fleet, is_free = inputs.fleet, commitment.is_open & ~inputs.roster.is_staged[:, None]
        for sign, limit_mw, nearest_mw in (
            (1, fleet.upper_mw, attainable.lowest_mw),
            (-1, fleet.lower_mw, attainable.highest_mw),
        ):
            gap_mw = np.minimum(sign * (inputs.roster.base_mw[:, None] - limit_mw), -sign * nearest_mw)
            if (is_apart := is_free & (gap_mw > MW_TOLERANCE)).any():
                self.limit[sign].draw(commitment.online * np.where(is_apart, gap_mw, 0.0))
                self.limit[sign].require(is_apart)
