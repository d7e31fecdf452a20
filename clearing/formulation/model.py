"""The model that DAM, FMM and RTD share. They differ in their horizons, and in which choices their inputs leave."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

import numpy as np

from clearing.core.arrays import Floats, Ints
from clearing.formulation.attainable import AttainableOutput, find_attainable_output
from clearing.formulation.balance import Imbalance, balance_islands
from clearing.formulation.commitment import Commitment
from clearing.formulation.configuration_bids import ConfigurationBids
from clearing.formulation.contingencies import ContingencyLimits
from clearing.formulation.dc_lines import DcLines
from clearing.formulation.energy import Energy
from clearing.formulation.flows import FlowLimits, LazyLimits
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Limits
from clearing.formulation.losses import Losses, has_losses
from clearing.formulation.ramp_product import Design
from clearing.formulation.ramp_rates import Ramping
from clearing.formulation.self_schedules import CutsFromTheFloor
from clearing.formulation.traded import Traded
from clearing.formulation.transfer_caps import TransferCaps
from clearing.formulation.transfers import Transfers
from clearing.formulation.varying_rates import VaryingRates
from clearing.inputs.run import RunInputs
from clearing.solver.count_branching import Units
from clearing.solver.idle_switches import without_idle_switches
from clearing.solver.linear import Linear, shifted
from clearing.solver.revised_program import RevisedProgram
from clearing.solver.search import LazyRule, Optimum
from clearing.solver.solution import Basis, Solution
from clearing.solver.strategy import Task, long_relaxation, solve
from clearing.solver.tight_ramps import RampRows
from clearing.solver.warm_start import SavedBasis


@dataclass(frozen=True)
class Holding:
    """Room that a product holds on resources, `[resource, interval]`, in the interval in which it could be called."""

    product: str
    sign: int
    mw: Linear
    sustained_h: float
    """How long a call would last."""
    online_rows: Ints | None = None
    """The rows, if any, that allow an award only on a unit that is online."""


class Model:
    """Energy on the network. Features add their own variables and rows to it before it is solved."""

    def __init__(self, inputs: RunInputs) -> None:
        self.inputs = inputs
        self.program = program = RevisedProgram()
        network, roster = inputs.network, inputs.roster
        # Of equal bids, the resource whose id sorts first is dispatched first.
        rank = np.arange(1, len(roster) + 1)[:, None] / max(1, len(roster))

        self.attainable = attainable = find_attainable_output(inputs)
        self.commitment = Commitment(program, inputs, attainable, rank)
        self.varying_rates = rates = VaryingRates(program, inputs)
        self.energy = Energy(program, inputs, attainable, self.commitment, rank, rates)
        self.ramping = {sign: Ramping(program, inputs, attainable, self.energy, sign, rates) for sign in (1, -1)}
        if roster.has_switching_limit.any():
            for ramping in self.ramping.values():
                ramping.tighten(self.commitment.online, self.commitment.is_open, self.energy.switching)

        self.injections = Injections(program, -inputs.demand_mw)
        self.injections.inject(roster.bus, self.energy.output)
        self.imbalance = Imbalance(program, inputs, self.injections, roster.base_mw[:, None] + attainable.lowest_mw)
        overload = inputs.settings.overload_price, inputs.settings.overload_penalty
        self.dc_lines = DcLines(program, network, overload)
        self.dc_lines.inject(self.injections)
        if network.grid.dc_fixed_loss_mw.any():
            self.imbalance.add_fixed_losses(network.grid.dc_lines.to, network.dc_fixed_loss_mw)
        balance_islands(program, network, self.injections)
        self.transfers = Transfers(program, network)
        self.transfers.carry(self.injections)
        self.flows = FlowLimits(program, network, self.injections, *overload)
        self.losses = Losses(program, inputs, self.injections, self.imbalance) if has_losses(inputs) else None

        self.holdings: list[Holding] = []
        self.flow_cases: list[LazyLimits | ContingencyLimits] = [self.flows]
        if network.outage_factors:
            self.flow_cases.append(ContingencyLimits(program, network, self.injections, self.flows, *overload))
        self.paths: list[Limits] = [self.dc_lines, self.transfers]
        self.paths += [
            TransferCaps(program, inputs, self.injections, sign)
            for sign in (1, -1)
            if inputs.verdicts.failed(sign).any()
        ]
        self.rules: list[LazyRule] = [ramping.guard_jumps for ramping in self.ramping.values()]
        if inputs.fleet.ramp.ranges:
            self.rules.append(rates.guard_order)
        if (cut := self.energy.cut) is not None:
            self.rules.append(CutsFromTheFloor(program, inputs, attainable, cut, self.energy.above_base).guard)
        self.rules.append(self.dc_lines.one_way.add_broken)
        self.couples_commitment = bool((self.losses and self.losses.is_tight) or network.outage_factors)
        """Whether rows beyond the power balance tie many units' commitments together. A feature may set it."""

        # What features add for later passes, and for each other, to read.
        self.ramp_designs: dict[int, Design] = {}
        """By sign, the rows of the flexible ramping product."""
        self.traded: Traded[Linear] | None = None
        self.demand_value_per_h: Floats | None = None
        """By interval, what all the bid-in demand is worth."""
        self.configuration_steps: list[Linear] = []
        """The energy bid steps of multi-stage units, `[configuration, interval]`."""
        self.configuration_bids: ConfigurationBids | None = None
        self.unpriced_columns: Ints = np.zeros(0, dtype=np.int64)
        """Variables that set no price: every pricing run holds them where the scheduling run put them."""

    @property
    def reach(self) -> AttainableOutput:
        """The released name of `attainable`."""
        return self.attainable

    def solve(self, watched: Iterable[tuple[str, str, int]], basis: Basis | SavedBasis | None = None) -> Optimum:
        """The least-cost schedule. `watched` limits get rows at once, and the others once they are broken."""
        for case in self.flow_cases:
            case.watch(watched)
        settings, horizon = self.inputs.settings, self.inputs.horizon
        limits = settings.day_ahead if horizon.run == "DAM" else settings.solver
        search = partial(solve, self._task(), limits.mip_gap, limits.node_limit or settings.solver.node_limit)
        states, is_final = self.commitment.states, self.commitment.is_final
        return without_idle_switches(self.program, search(basis), states, is_final, search)

    def long_relaxation(self) -> Solution | None:
        """The least-cost schedule with units free to be partly online. Only a long day-ahead run gives one."""
        return long_relaxation(self._task(), self.inputs.settings.day_ahead.mip_gap)

    def _task(self) -> Task:
        return Task(
            self.program,
            rules=[self.flows.guard_overloads, *(case.add_broken for case in self.flow_cases), *self.rules],
            curve=self.losses,
            horizon=self.inputs.horizon,
            open_commitments=int(self.commitment.is_open.sum()),
            is_coupled=self.couples_commitment or bool(self.losses),
            is_tightly_coupled=self.couples_commitment,
            flow_rules=[case.add_broken for case in self.flow_cases],
            units=Units(self.commitment.online.columns, self.inputs.roster.pmax_mw),
            ramps=self._ramp_rows,
        )

    def _ramp_rows(self) -> RampRows:
        inputs, commitment = self.inputs, self.commitment
        is_available = inputs.fleet.available & shifted(inputs.fleet.available, -1, False)
        return RampRows(
            online=commitment.online.columns,
            start=commitment.start.columns,
            stop=commitment.stop.columns,
            stays_on=is_available & (inputs.roster.min_up_s > inputs.horizon.step_s)[:, None],
            ramp={sign: ramping.limit.rows for sign, ramping in self.ramping.items()},
            limit={sign: limit.rows for sign, limit in self.energy.limit.items()},
        )

    def copy(self, *shared: object) -> "Model":
        """For a later pass to change. The inputs, and whatever else is given, are shared with their parts."""
        kept = (part for whole in (self.inputs, *shared) for part in (whole, *vars(whole).values()))
        return deepcopy(self, {id(part): part for part in kept})

    def loss_mw(self, solution: Solution) -> Floats:
        """Losses, as load at the ends of their branches and DC lines, `[bus, interval]`."""
        dc_loss_mw = self.injections.dc_loss_mw(solution)
        return self.losses.bus_mw(solution) + dc_loss_mw if self.losses else dc_loss_mw
