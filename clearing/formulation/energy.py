"""Output as steps of the bid curve, between the minimum and maximum outputs (Pmin and Pmax).

    output == lowest attainable output * online + steps        0 <= step <= its width * online
    output + upward awards   <= Pmax * online                  or less, in a start or before a stop
    output - downward awards >= Pmin * online

The model measures output from the base, which is the output nearest zero: Pmin, for a generator. Steps are cut to the
attainable range, so a resource that cannot move has no variable at all, and a limit needs a row only if it is shared.

A is cheaper and runs at its Pmax of 100 MW. B serves the other 130 - 100 = 30 MW, so its bid is the price:

>>> from clearing.examples import clear, load, unit
>>> result = clear(unit("A", 100, bid=20), unit("B", 100, bid=35), load(130), fmm={"enabled": False})
>>> result("awards", "mw", "resource"), result("prices", "lmp")
({'A': 100.0, 'B': 30.0}, [35.0])
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE, THINNEST_STEP_MW
from clearing.formulation.attainable import AttainableOutput
from clearing.formulation.commitment import Commitment
from clearing.formulation.self_schedules import add_cuts
from clearing.formulation.switching_limits import SwitchingLimits
from clearing.formulation.varying_rates import VaryingRates
from clearing.inputs.run import RunInputs
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.program import Program, SharedRows


@dataclass(frozen=True)
class OutputBlock:
    """A handle on one block of the variables that make up output, `[resource, interval]`."""

    variables: Linear
    step: int | None
    """The step of the bid curve that prices it. None for multi-stage units, whose configurations have the bids."""
    sign: int = 1
    """-1 if the variables take output away."""
    if_online_rows: Ints | None = None
    """The rows `step <= width * online`, if there are any."""

    def __deepcopy__(self, _: object) -> "OutputBlock":
        return self


class Energy:
    def __init__(
        self,
        program: Program,
        inputs: RunInputs,
        attainable: AttainableOutput,
        commitment: Commitment,
        rank: Floats,
        rates: VaryingRates | None = None,
    ) -> None:
        curves, online, is_open = inputs.fleet.offers.curves, commitment.online, commitment.is_open
        base_mw = inputs.roster.base_mw[:, None].repeat(inputs.horizon.intervals, axis=1)
        least_mw = base_mw + attainable.lowest_mw
        widths_mw = curves.widths_mw(least_mw, base_mw + attainable.highest_mw)
        program.charge(online * curves.cost_per_h(base_mw, least_mw))

        self.output_blocks: list[OutputBlock] = []
        self.configuration_rows: list[Ints] = []
        """Multi-stage units register here the rows that equate their output with that of their configurations."""
        self.storage_rows: list[Ints] = []
        """Storage registers here the rows that equate its output with discharge less charge."""
        if inputs.fleet.staged:
            widths_mw[inputs.roster.is_staged] = 0.0  # their steps belong to their configurations
            self.output_blocks.append(_multi_stage_output(program, inputs, attainable))
        rank = rank.repeat(inputs.horizon.intervals, axis=1)
        self.output_blocks += [
            _bid_step(program, index, widths_mw[..., index], curves.price[..., index], rank, online, is_open)
            for index in range(widths_mw.shape[-1])
        ]
        self.steps = [block.variables for block in self.output_blocks if block.step is not None]
        self.above_base = sum((block.variables for block in self.output_blocks), online * attainable.lowest_mw).packed()
        self.output = self.above_base + online * base_mw
        self.cut: Linear | None = None
        """What is cut from self-schedules, in a run that may cut them. Limits and awards go by the output before it."""
        if inputs.may_cut_self_schedules:
            self.cut = add_cuts(program, inputs, attainable, commitment, self.above_base, rates)
            self.output -= self.cut
        self.movement = self.above_base - self.above_base.earlier()

        self.switching = switching = SwitchingLimits(program, inputs, attainable, commitment)
        ceiling = online * attainable.upper_mw - switching.barred(0.0, attainable.upper_mw)
        self.limit = {
            1: SharedRows(program, "upper limit", self.above_base <= ceiling),
            -1: SharedRows(program, "lower limit", online * attainable.lower_mw <= self.above_base),
        }
        """By sign, the limits that awards draw on: the headroom above output, and the footroom below it."""
        self.stops_gently = switching.stops_gently
        """The intervals in which a unit must have ramped down if the run stops it in the next."""
        self.limit[1].require(switching.stops_gently | switching.starts_gently)
        if is_open.any():
            self._keep_off_the_base(inputs, online, is_open)
            if switching.are_given.any():
                self._tighten_steps(program, attainable.lowest_mw, widths_mw)

    def _tighten_steps(self, program: Program, from_mw: Floats, widths_mw: Floats) -> None:
        """Each step loses its part beyond a start-up or shut-down limit. Only the relaxation changes."""
        for block in self.output_blocks:
            if block.step is not None:
                to_mw = from_mw + widths_mw[..., block.step]
                if block.if_online_rows is not None:
                    rows = np.where(self.switching.are_given, block.if_online_rows, ABSENT)
                    program.add(rows, self.switching.barred(from_mw, to_mw))
                from_mw = to_mw

    def _keep_off_the_base(self, inputs: RunInputs, online: Linear, is_open: Flags) -> None:
        """The attainable range of a unit that may be offline includes its base, which its limits may bar when online.

        The gap between the base and such a limit is drawn on that limit's row, times `online`.
        """
        fleet, is_free = inputs.fleet, is_open & ~inputs.roster.is_staged[:, None]
        for sign, limit_mw in ((1, fleet.upper_mw), (-1, fleet.lower_mw)):
            gap_mw = sign * (inputs.roster.base_mw[:, None] - limit_mw)
            if (is_apart := is_free & (gap_mw > MW_TOLERANCE)).any():
                self.limit[sign].draw(online * np.where(is_apart, gap_mw, 0.0))
                self.limit[sign].require(is_apart)


def _bid_step(
    program: Program, index: int, width_mw: Floats, price: Floats, rank: Floats, online: Linear, is_open: Flags
) -> OutputBlock:
    exists, rows = width_mw > THINNEST_STEP_MW, None
    step = program.variables(f"step {index}", exists, upper=width_mw, cost=price, tie=rank)
    if np.count_nonzero(where := exists & is_open):
        rows = program.constrain(f"step {index} if online", where, step <= online * width_mw)
    return OutputBlock(step, index, if_online_rows=rows)


def _multi_stage_output(program: Program, inputs: RunInputs, attainable: AttainableOutput) -> OutputBlock:
    span_mw = (attainable.highest_mw - attainable.lowest_mw) * inputs.roster.is_staged[:, None]
    return OutputBlock(program.variables("staged output", span_mw > 0, upper=span_mw), step=None)
