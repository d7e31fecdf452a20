"""Nodal FRP: awards that can all be deployed. Upward; downward mirrors it.

    error met + S = R                               per group: the areas that passed, and each that failed
    change = awards - error met, spread over buses
    the change balances in each island and failing area, and fits every branch, DC line and transfer

All is indexed by t+1, the interval in which the awards of t would be deployed. The first row's dual is the reference
price, and a bus's ramp price is what one more MW of error there would cost.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, of_group, renumber, shares_within, sum_by
from clearing.formulation.balance import balance_islands
from clearing.formulation.flows import ChangedFlowLimits
from clearing.formulation.injections import Injections
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured, Requirements
from clearing.formulation.rerouting import Rerouted
from clearing.products.frp.awards import add_awards, add_relaxation
from clearing.products.frp.spread import error_weights
from clearing.solver.linear import shifted
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS


class Nodal:
    """Groups are numbered as areas are, and the pass group stands last, in the system's place."""

    def __init__(self, model: Model, requirements: Requirements) -> None:
        self._model, self._requirements, self._sign = model, requirements, requirements.sign
        program, inputs = model.program, model.inputs
        self._failed = inputs.verdicts.failed(self._sign)
        areas = len(self._failed)
        group_of_area = np.where(self._failed, np.arange(areas)[:, None], areas)
        is_counted = self._counted()
        group = np.vstack((group_of_area, np.full(inputs.horizon.intervals, areas)))
        self._group_mw = sum_by(group, requirements.mw * is_counted, areas + 1)
        is_wanted = of_group(self._group_mw, group_of_area) > 0
        self.is_priced = is_wanted[inputs.grid.area_of_bus]
        self._award = add_awards(model, self._sign, is_wanted[inputs.roster.area])
        may_relax = is_counted & (requirements.mw > 0)
        # Of pooled curves only the dearest may reach past its requirement, or a cheaper one would stand in for it.
        top_price = (requirements.step_price * (requirements.step_width_mw > 0)).max(axis=2)
        dearest = np.where(may_relax & (group == areas), top_price, -1.0).argmax(axis=0)
        beyond_mw = 1.0 * ((group < areas) | (np.arange(areas + 1)[:, None] == dearest))
        self._relaxed = add_relaxation(program, requirements, may_relax, beyond_mw[..., None])
        self._rows = program.rows(
            f"ramp {self._sign:+} requirement", self._group_mw > 0, lower=self._group_mw, upper=self._group_mw
        )
        program.add(of_group(self._rows, group), self._relaxed)

        self._when: Flags = shifted(is_wanted.any(axis=0), 1, False)
        self.change = Injections(program, np.zeros(inputs.load_mw.shape))
        if self._when.any():
            self.change.inject(inputs.roster.bus, self._award.earlier() * self._sign)
            self._meet_error(shifted(group_of_area, 1, areas)[inputs.grid.area_of_bus])
            self._fit_network()

    def _counted(self) -> Flags:
        """Whose requirements are procured. The areas' given ones are pooled where they are all that is given."""
        passed, requirements = ~self._failed, self._requirements
        is_given = requirements.is_given[:-1] & passed
        stands_in = (is_given == passed).all(axis=0) | (requirements.mw[-1] == 0)
        is_pooled = is_given & stands_in & ~requirements.is_given[-1]
        return np.vstack((self._failed | is_pooled, passed.any(axis=0) & ~is_pooled.any(axis=0)))

    def _meet_error(self, group_of_bus: Ints) -> None:
        """A zone is the part of a group that lies in one island. None meets more than its share of the error."""
        program, inputs, groups = self._model.program, self._model.inputs, len(self._group_mw)
        weight = error_weights(inputs, shifted(self._requirements.shares, 1, 0.0), group_of_bus, groups)
        keys, zone = renumber(inputs.network.island_of_bus * groups + group_of_bus)
        group = keys % groups
        share = sum_by(zone, weight, len(keys))
        most_mw = share * shifted(self._group_mw, 1, 0.0)[group]
        # A bound that other rows imply is kept slack, or it could take their price.
        lower = np.where((share < 1 - 1e-9) & (len(inputs.grid.dc_lines) > 0), 0.0, -1.0)
        upper = most_mw + (share >= 1 - 1e-9)
        met = program.variables(f"error met {self._sign:+}", most_mw > 0, lower=lower, upper=upper)
        program.add(self._rows[group], met.later())
        self.zone_of_bus, self.error_share = zone, shares_within(zone, weight, len(keys))
        self.change.spread(zone, self.error_share, met * -self._sign)

    def _fit_network(self) -> None:
        model, network, scenario = self._model, self._model.inputs.network, DIRECTIONS[self._sign]
        program, grid = model.program, network.grid
        if len(lines := grid.dc_lines):
            limit_mw = network.dc_limit_mw
            rerouted = Rerouted(program, lines, model.dc_lines.flow, -limit_mw, limit_mw, scenario, self._when)
            self.change.inject(lines.to, rerouted.change, is_transport=True)
            self.change.inject(lines.from_, -rerouted.change, is_transport=True)
            model.paths.append(rerouted)
        balance_islands(program, network, self.change, when=self._when)
        if (is_alone := shifted(self._failed, 1, False) & self._when).any():
            rows = program.rows(f"ramp {self._sign:+} from inside", is_alone, lower=0, upper=0)
            self.change.add_sums(rows[grid.area_of_bus], with_transport=False)
            self.change.handles.self_supply.append(rows)
        model.flow_cases.append(ChangedFlowLimits(program, network, model.flows, self.change, scenario, self._when))
        self._needs_transfers = model.transfers.are_limited
        model.rules.append(self._add_transfers)

    def _add_transfers(self, solution: Solution) -> bool:
        model, network = self._model, self._model.inputs.network
        if not self._needs_transfers:
            return False
        if model.transfers.plainly_carry(solution, self.change.value(solution, with_transport=False)).all():
            return False
        self._needs_transfers = False
        program, paths, limit_mw = model.program, network.grid.transfers, network.transfer_limit_mw
        scenario = DIRECTIONS[self._sign]
        rerouted = Rerouted(program, paths, model.transfers.flow, 0 * limit_mw, limit_mw, scenario, self._when)
        rows = program.rows(f"net export {scenario}", np.broadcast_to(self._when, self._failed.shape), lower=0, upper=0)
        program.add(rows[paths.from_], -rerouted.change)
        program.add(rows[paths.to], rerouted.change)
        self.change.add_sums(rows[network.grid.area_of_bus], with_transport=False)
        self.change.handles.net_exports.append(rows)
        model.paths.append(rerouted)
        return True

    def procured(self, schedule: Solution, pricing: Solution) -> Procured:
        relaxed_mw, total_mw = schedule.value(self._relaxed), self._group_mw.sum(axis=0)
        bus_price: Floats = self._sign * shifted(self.change.marginal_cost(pricing), -1, 0.0)
        return Procured(
            self._requirements,
            award_mw=schedule.value(self._award),
            required_mw=np.vstack((self._requirements.mw[:-1], total_mw)),
            effective_mw=np.vstack((self._group_mw[:-1], total_mw)),
            minimum_mw=np.zeros_like(self._group_mw),
            relaxed_mw=np.vstack((relaxed_mw[:-1], relaxed_mw.sum(axis=0))),
            area_price=pricing.dual(self._rows),
            bus_price=bus_price * self.is_priced,
            is_deliverable=True,
            in_pass_group=~self._failed,
        )
