"""The model that DAM, FMM and RTD share. They differ in their horizons, and in which choices their inputs leave."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from clearing.core.arrays import Floats
from clearing.formulation.attainable import AttainableOutput, find_attainable_output
from clearing.formulation.balance import Imbalance, balance_islands
from clearing.formulation.commitment import Commitment
from clearing.formulation.contingencies import ContingencyLimits
from clearing.formulation.energy import Energy
from clearing.formulation.flows import FlowLimits, LazyLimits
from clearing.formulation.injections import Injections
from clearing.formulation.losses import Losses, RevisedProgram, has_losses
from clearing.formulation.ramp_rates import Ramping
from clearing.formulation.transfer_caps import TransferCaps
from clearing.formulation.transfers import DcLines, Limits, Transfers
from clearing.inputs.run import RunInputs
from clearing.solver.diving import LARGE_COMMITMENT
from clearing.solver.linear import Linear
from clearing.solver.search import LazyRule, Optimum, search
from clearing.solver.solution import Basis, Solution
from clearing.solver.stretches import LONG_HORIZON, basis_by_stretches
from clearing.solver.warm_start import SavedBasis


@dataclass(frozen=True)
class Holding:
    """Room that a product holds on resources, `[resource, interval]`, in the interval in which it could be called."""

    product: str
    sign: int
    mw: Linear
    sustained_h: float
    """How long a call would last."""


class Model:
    """Energy on the network. Products such as FRP add their own variables and rows to it before it is solved."""

    def __init__(self, inputs: RunInputs) -> None:
        self.inputs = inputs
        self.program = program = RevisedProgram()
        network, roster = inputs.network, inputs.roster
        # Of equal bids, the resource whose id sorts first is dispatched first.
        rank = np.arange(1, len(roster) + 1)[:, None] / max(1, len(roster))

        self.attainable = attainable = find_attainable_output(inputs)
        self.commitment = Commitment(program, inputs, attainable, rank)
        self.energy = Energy(program, inputs, attainable, self.commitment, rank)
        self.ramping = {sign: Ramping(program, inputs, attainable, self.energy, sign) for sign in (1, -1)}

        self.injections = Injections(program, -inputs.demand_mw)
        self.injections.inject(roster.bus, self.energy.output)
        self.imbalance = Imbalance(program, inputs, self.injections, roster.base_mw[:, None] + attainable.lowest_mw)
        self.dc_lines = DcLines(program, network)
        self.dc_lines.inject(self.injections)
        balance_islands(program, network, self.injections)
        self.transfers = Transfers(program, network)
        self.transfers.carry(self.injections)
        self.flows = FlowLimits(program, network, self.injections, inputs.settings.overload_price)
        self.losses = Losses(program, inputs, self.injections, self.imbalance) if has_losses(inputs) else None

        self.holdings: list[Holding] = []
        self.flow_cases: list[LazyLimits | ContingencyLimits] = [self.flows]
        if network.outage_factors:
            overload_price = inputs.settings.overload_price
            self.flow_cases.append(ContingencyLimits(program, network, self.injections, self.flows, overload_price))
        self.paths: list[Limits] = [self.dc_lines, self.transfers]
        self.paths += [
            TransferCaps(program, inputs, self.injections, sign)
            for sign in (1, -1)
            if inputs.verdicts.failed(sign).any()
        ]
        self.rules: list[LazyRule] = [ramping.guard_jumps for ramping in self.ramping.values()]
        is_large = self.commitment.is_open.sum() >= LARGE_COMMITMENT
        self.rounds_first = inputs.horizon.run == "DAM" and bool(is_large or self.losses or network.outage_factors)
        """A feature that makes the commitment slow to search sets this."""

    @property
    def reach(self) -> AttainableOutput:
        """The released name of `attainable`."""
        return self.attainable

    def solve(self, watched: Iterable[tuple[str, str, int]], basis: Basis | SavedBasis | None = None) -> Optimum:
        for case in self.flow_cases:
            case.watch(watched)
        if self.losses:
            self.losses.start_over()
        settings = self.inputs.settings
        limits = settings.day_ahead if self.inputs.horizon.run == "DAM" else settings.solver
        rules = [self.flows.guard_overloads, *(case.add_broken for case in self.flow_cases), *self.rules]
        node_limit = limits.node_limit or settings.solver.node_limit
        if basis is None and self.rounds_first and (intervals := self.inputs.horizon.intervals) >= LONG_HORIZON:
            basis = basis_by_stretches(self.program, intervals)
        start = partial(basis.moved_to, self.program, self.inputs.horizon) if isinstance(basis, SavedBasis) else basis
        schedule = search(self.program, rules, limits.mip_gap, node_limit, start, self.losses, self.rounds_first)
        if self.losses:
            self.losses.return_to(schedule.solution)
        return schedule

    def loss_mw(self, solution: Solution) -> Floats:
        """Losses, as load at the ends of their branches, `[bus, interval]`."""
        return self.losses.bus_mw(solution) if self.losses else np.zeros(self.inputs.load_mw.shape)
