"""The nodal design of the flexible ramping product (FRP), which buys only awards that the network can deliver.

The balancing authority areas (BAAs) that passed the resource sufficiency evaluation (RSE) form one group, and each BAA
that failed is a group of its own. A group's uncertainty requirement R is met by awards, or relaxed by S at the prices
of its demand curve. In the deployment scenario all awards of t are deployed in t+1, against a forecast error that is
spread over the buses. The equations are for flexible ramp up (FRU), and flexible ramp down (FRD) mirrors them.

    (1)  error met + S == R                                     in each group
    (2)  change == awards - the bus's share of the error met    at each bus
    (3)  sum of change == 0                                     in each island, with DC lines rerouted within limits
    (4)  sum of change == 0                                     in each BAA that failed the RSE
    (5)  |base flow + PTDF * change| <= limit                   on each branch and interface
    (6)  sum of change == change in net export                  in each BAA, with transfers rerouted within limits

A PTDF is a power transfer distribution factor. The dual of (1) is the reference price, and a bus's FRP price is what
one more MW of error there would cost.

Only unit "far" may hold FRP, and it reaches the 90 MW of load over a 100 MW line. For its 30 MW award to be deliverable
it may send only 70 MW in t+1. Unit "near" makes up the rest, so FRU at the load costs 30 - 20 = $10/MWh:

>>> from clearing.examples import clear, event, load, unit
>>> result = clear(
...     event("network", buses=[{"id": "A"}, {"id": "B"}],
...           branches=[{"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 100}]),
...     unit("far", 200, bid=20), unit("near", 200, bid=30, bus="B", frp=False), load(90, 90, bus="B"),
...     event("requirement", run="RTD", area="SYSTEM", direction="up", start=0, mw=30),
...     fmm={"enabled": False}, rtd={"intervals": 2},
... )
>>> result("awards", "fru_mw", "resource"), result("prices", "fru_price", "bus")
({'far': 30.0, 'near': 0.0}, {'A': 0.0, 'B': 10.0})
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, of_group, renumber, shares_within, sum_by
from clearing.formulation.injections import Injections
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import DeploymentScenario, Procured, Requirements
from clearing.products.frp.awards import add_awards, add_relaxation_steps
from clearing.products.frp.spread import error_weights
from clearing.products.scenario_network import ScenarioNetwork
from clearing.solver.linear import ABSENT, GroupSum, Linear, shifted
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS

_WHOLE_SHARE = 1 - 1e-9


@dataclass(frozen=True)
class _Groups:
    """Who shares a requirement. A BAA that failed the RSE keeps its number, and the pass group has the system's."""

    failed_rse: Flags
    """`[BAA, interval]`."""
    of_requirement: Ints
    """`[BAA or system, interval]`: the group that each requirement belongs to."""
    is_procured: Flags
    """`[BAA or system, interval]`: whether the requirement counts towards its group's."""
    required_mw: Floats
    """`[group, interval]`."""
    wants_awards: Flags
    """`[BAA, interval]`: whether the BAA's group has a requirement."""
    is_deployed: Flags
    """`[interval]`: whether awards of the interval before are deployed in it."""

    @classmethod
    def of(cls, requirements: Requirements, failed_rse: Flags) -> "_Groups":
        pass_group, intervals = failed_rse.shape
        of_baa = np.where(failed_rse, np.arange(pass_group)[:, None], pass_group)
        of_requirement = np.vstack((of_baa, np.full(intervals, pass_group)))
        is_procured = _procured_requirements(requirements, failed_rse)
        required_mw = sum_by(of_requirement, requirements.mw * is_procured, pass_group + 1)
        wants_awards = of_group(required_mw, of_baa) > 0
        is_deployed = shifted(wants_awards.any(axis=0), 1, False)
        return cls(failed_rse, of_requirement, is_procured, required_mw, wants_awards, is_deployed)

    @property
    def count(self) -> int:
        return len(self.required_mw)

    @property
    def pass_group(self) -> int:
        return self.count - 1


def _procured_requirements(requirements: Requirements, failed_rse: Flags) -> Flags:
    """The pass group procures the system's requirement, or the sum of its BAAs' where events give only those."""
    passed_rse = ~failed_rse
    is_given = requirements.is_given[:-1] & passed_rse
    stands_in = (is_given == passed_rse).all(axis=0) | (requirements.mw[-1] == 0)
    is_pooled = is_given & stands_in & ~requirements.is_given[-1]
    return np.vstack((failed_rse | is_pooled, passed_rse.any(axis=0) & ~is_pooled.any(axis=0)))


class Nodal:
    """One direction of nodal FRP. Equation (1) is indexed by t, and the deployment scenario by t+1."""

    def __init__(self, model: Model, requirements: Requirements) -> None:
        self._model, self._requirements, self._sign = model, requirements, requirements.sign
        inputs = model.inputs
        self._groups = groups = _Groups.of(requirements, inputs.verdicts.failed(self._sign))
        self._awards = add_awards(model, self._sign, groups.wants_awards[inputs.roster.area])
        self.award = self._awards.earlier()
        self.relaxation_steps = self._add_relaxation_steps()
        self._relaxed = self.relaxation_steps.total()
        self._change = Injections(model.program, np.zeros(inputs.load_mw.shape))
        is_priced = groups.wants_awards[inputs.grid.area_of_bus]
        if not groups.is_deployed.any():
            self._requirement_rows = np.full(groups.required_mw.shape, ABSENT)
            one_zone, no_error = np.zeros(is_priced.shape, dtype=np.int64), np.zeros(is_priced.shape)
            self.deployment = DeploymentScenario(self._change, is_priced, one_zone, no_error)
            return

        error_met, group_of_zone, zone_of_bus, error_share = self._add_error_met()
        self.deployment = DeploymentScenario(self._change, is_priced, zone_of_bus, error_share)
        self._eq1_requirement(error_met.later().sum_by(group_of_zone, groups.count))
        self._eq2_change_in_injections(error_met)
        network = ScenarioNetwork(model, self._change, DIRECTIONS[self._sign], groups.is_deployed)
        network.balance_islands()  # (3)
        self._eq4_failed_baa_balance()
        network.limit_flows()  # (5)
        network.limit_transfers()  # (6)

    # The equations

    def _eq1_requirement(self, error_met: GroupSum) -> None:
        groups = self._groups
        relaxed = self._relaxed.sum_by(groups.of_requirement, groups.count)
        self._requirement_rows = self._model.program.constrain(
            f"ramp {self._sign:+} requirement", groups.required_mw > 0, error_met + relaxed == groups.required_mw
        )

    def _eq2_change_in_injections(self, error_met: Linear) -> None:
        self._change.inject(self._model.inputs.roster.bus, self.award * self._sign)
        self._change.spread(self.deployment.zone_of_bus, self.deployment.error_share, error_met * -self._sign)

    def _eq4_failed_baa_balance(self) -> None:
        if (failed_rse := shifted(self._groups.failed_rse, 1, False) & self._groups.is_deployed).any():
            baa_change = self._change.by_area(self._model.inputs.grid.area_of_bus)
            rows = self._change.constrain(f"ramp {self._sign:+} from inside", failed_rse, baa_change == 0)
            self._change.handles.self_supply.append(rows)

    # The terms of the equations

    def _add_relaxation_steps(self) -> Linear:
        requirements, groups = self._requirements, self._groups
        may_relax = groups.is_procured & (requirements.mw > 0)
        in_pass_group = groups.of_requirement == groups.pass_group
        # Of pooled curves only the dearest may reach past its requirement, or a cheaper one would stand in for it.
        top_price = (requirements.step_price * (requirements.step_width_mw > 0)).max(axis=2)
        dearest = np.where(may_relax & in_pass_group, top_price, -1.0).argmax(axis=0)
        beyond_mw = 1.0 * (~in_pass_group | (np.arange(groups.count)[:, None] == dearest))
        return add_relaxation_steps(self._model.program, requirements, may_relax, beyond_mw[..., None])

    def _add_error_met(self) -> tuple[Linear, Ints, Ints, Floats]:
        """Return the error met in each zone, each zone's group, each bus's zone, and its share of that zone's error.

        A zone is the part of a group that lies in one island. No zone meets more than its share of the group's error.
        """
        inputs, groups = self._model.inputs, self._groups
        group_of_bus = shifted(groups.of_requirement, 1, groups.pass_group)[inputs.grid.area_of_bus]
        weight = error_weights(inputs, shifted(self._requirements.shares, 1, 0.0), group_of_bus, groups.count)
        zones, zone_of_bus = renumber(inputs.network.island_of_bus * groups.count + group_of_bus)
        group_of_zone = zones % groups.count
        share = sum_by(zone_of_bus, weight, len(zones))
        most_mw = share * shifted(groups.required_mw, 1, 0.0)[group_of_zone]
        # A bound that other rows imply is kept slack, or it could take their price.
        lower = np.where((share < _WHOLE_SHARE) & (len(inputs.grid.dc_lines) > 0), 0.0, -1.0)
        upper = most_mw + (share >= _WHOLE_SHARE)
        met = self._model.program.variables(f"error met {self._sign:+}", most_mw > 0, lower=lower, upper=upper)
        return met, group_of_zone, zone_of_bus, shares_within(zone_of_bus, weight, len(zones))

    # The results

    def priced_rows(self) -> Ints:
        rows = self._requirement_rows[self._requirement_rows != ABSENT]
        return np.concatenate((rows, self._change.summing_rows()[0])) if self._groups.is_deployed.any() else rows

    def procured(self, schedule: Solution, pricing: Solution) -> Procured:
        group_mw = self._groups.required_mw
        relaxed_mw, total_mw = schedule.value(self._relaxed), group_mw.sum(axis=0)
        bus_price: Floats = self._sign * shifted(self._change.marginal_cost(pricing), -1, 0.0)
        return Procured(
            self._requirements,
            award_mw=schedule.value(self._awards),
            required_mw=np.vstack((self._requirements.mw[:-1], total_mw)),
            effective_mw=np.vstack((group_mw[:-1], total_mw)),
            minimum_mw=np.zeros_like(group_mw),
            relaxed_mw=np.vstack((relaxed_mw[:-1], relaxed_mw.sum(axis=0))),
            area_price=pricing.dual(self._requirement_rows),
            bus_price=bus_price * self.deployment.is_priced,
            is_deliverable=True,
            in_pass_group=~self._groups.failed_rse,
        )
