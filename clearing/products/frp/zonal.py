"""The zonal designs of the flexible ramping product (FRP), by the equation numbers of CAISO's report of 29 March 2022.

Each balancing authority area (BAA) has an uncertainty requirement R, and so has the system. S relaxes a requirement at
the prices of its demand curve. NIC and NEC, the net import and export capability, are what the transfers of t+1 leave
of a BAA's limits. The equations are for flexible ramp up (FRU); for flexible ramp down (FRD), NIC and NEC swap.

                                                      zonal-initial   zonal-bounded   zonal
    (1)  awards + S >= R - NIC                              x               x           x
    (2)  all awards + all S >= the system's R               x               x           x
    (3)  awards + S <= R + NEC                                              x           x
    (4)  S <= max(0, R - NIC)                                               x
    (5)  S is 0, or exactly the BAA's own shortfall                                     x
    (6)  awards + S >= DF * R, in a dominant BAA                                        x

DF is the diversity factor. A BAA that failed the resource sufficiency evaluation (RSE) has no NIC.

BAA "east" has no resource, and imports its 20 MW of load on a 30 MW transfer, so its NIC is 10 MW. By (1), its
requirement of 50 MW is relaxed by 50 - 10 = 40 MW, and its demand curve sets the price:

>>> from clearing.examples import clear, event, load, unit
>>> result = clear(
...     event("network", buses=[{"id": "A", "area": "west"}, {"id": "B", "area": "east"}],
...           transfers=[{"from": "west", "to": "east", "limit_mw": 30}]),
...     unit("G", 200, bid=20), load(20, 20, bus="B"),
...     event("requirement", run="RTD", area="east", direction="up", start=0, mw=50, curve=[[50, 75]]),
...     frp={"design": "zonal", "sufficiency_test": False}, fmm={"enabled": False}, rtd={"intervals": 2},
... )
>>> [result("ramp", column, "area", direction="up")["east"] for column in ("relaxed_mw", "price")]
[40.0, 75.0]
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, ratio, sum_by
from clearing.core.tolerances import TIGHT_MW
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured, Requirements
from clearing.products.frp.awards import add_awards, add_relaxation_steps
from clearing.solver.linear import ABSENT, Constraint, GroupSum, Linear, shifted
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class _Masks:
    """Where each rule applies, `[BAA, interval]`."""

    passed_rse: Flags
    has_requirement: Flags
    imports_freely: Flags
    """No transfer limits are listed, so the NIC of a BAA that passed the RSE is unlimited."""
    has_limited_nic: Flags
    """The BAA has a requirement, and a NIC that may not cover it."""
    has_minimum: Flags

    @classmethod
    def of(cls, model: Model, requirements: Requirements, minimum_mw: Floats) -> "_Masks":
        passed_rse = ~model.inputs.verdicts.failed(requirements.sign)
        has_neighbours = len(passed_rse) > 1
        # A lone BAA's computed requirement is the system's, and a second row would only split its price.
        has_requirement = (requirements.mw[:-1] > 0) & (requirements.is_given[:-1] | has_neighbours)
        imports_freely = passed_rse & (has_neighbours and not model.transfers.are_limited)
        return cls(passed_rse, has_requirement, imports_freely, has_requirement & ~imports_freely, minimum_mw > 0)


class Zonal:
    """One direction of FRP under the zonal design that the settings name. Arrays are `[BAA, interval]`."""

    deployment = None
    """No zonal design has a deployment scenario."""

    def __init__(self, model: Model, requirements: Requirements) -> None:
        self._model, self._requirements, self._sign = model, requirements, requirements.sign
        self._required_mw, self._system_required_mw = requirements.mw[:-1], requirements.mw[-1:]
        self._minimum_mw = _minimum_requirement_mw(model, requirements)
        self._masks = _Masks.of(model, requirements, self._minimum_mw)
        self._baa_rows: list[Ints] = []
        self._rows_with_export: list[Ints] = []
        limits_mw = (model.transfers.import_limit_mw, model.transfers.export_limit_mw)[:: self._sign]
        self._import_limit_mw, self._export_limit_mw = (shifted(mw, -1, 0.0) for mw in limits_mw)
        self._add_awards()
        match model.inputs.settings.frp.design:
            case "zonal-initial":
                self._build_initial_design()
            case "zonal-bounded":
                self._build_bounded_design()
            case _:
                self._build_switched_design()

    # The three designs

    def _build_initial_design(self) -> None:
        """In `zonal-initial`, nothing stops one BAA's S from standing in for the whole system's requirement."""
        self._add_relaxation(self._masks.has_requirement, beyond_mw=1 + float(self._system_required_mw.max()))
        self._eq1_baa_requirement()
        self._eq2_system_requirement()

    def _build_bounded_design(self) -> None:
        """In `zonal-bounded`, a BAA holds no more than it can export, and relaxes no more than it needs."""
        self._add_relaxation(self._masks.has_limited_nic)
        self._eq1_baa_requirement()
        self._eq3_export_capability()
        self._eq2_system_requirement()
        self._model.rules.append(self._eq4_relaxation_bound)

    def _build_switched_design(self) -> None:
        """In `zonal`, the surplus switch takes the place of (4), and a dominant BAA has a minimum requirement."""
        self._add_relaxation(self._masks.has_limited_nic | self._masks.has_minimum)
        self._eq1_baa_requirement()
        self._eq3_export_capability()
        self._eq6_minimum_requirement()
        self._eq2_system_requirement()
        self._model.rules.append(self._eq5_surplus_switch)

    # The equations

    def _eq1_baa_requirement(self) -> None:
        if (where := self._masks.has_limited_nic).any():
            self._constrain_baa(
                "(1)", where, self._awards + self._relaxed >= self._required_mw - self._nic, self._masks.passed_rse
            )

    def _eq2_system_requirement(self) -> None:
        all_awards, all_relaxed = self._resource_awards.sum_all(), self._relaxed_with_system.sum_all()
        required_mw = self._system_required_mw
        self._system_rows = self._constrain("(2)", required_mw > 0, all_awards + all_relaxed >= required_mw)

    def _eq3_export_capability(self) -> None:
        if self._model.transfers.are_limited and (where := self._masks.has_limited_nic).any():
            self._constrain_baa("(3)", where, self._awards + self._relaxed <= self._required_mw + self._nec, True)

    def _eq4_relaxation_bound(self, solution: Solution) -> bool:
        """NIC is not a constant, so the maximum takes a binary. It is added only once a solution breaks (4)."""
        cells = self._cells_to_switch(solution.value(self._relaxed) - self._effective_mw(solution))
        if not cells.any():
            return False
        relaxed, required_mw, is_on = self._relaxed, self._required_mw, self._switch("(4)", cells)
        self._constrain_baa(
            "(4)", cells, relaxed <= required_mw - self._nic + self._big_m_mw * (1 - is_on), self._masks.passed_rse
        )
        self._constrain("(4) at 0", cells, relaxed <= (required_mw + 1) * is_on)
        return True

    def _eq5_surplus_switch(self, solution: Solution) -> bool:
        """S is 0 unless a switch is on, which makes (1) or (6) an equality.

        Binaries cost time, so they are added only once a BAA's S stands in for more than its own shortfall.
        """
        relaxed_mw = solution.value(self._relaxed)
        held_mw = sum_by(self._model.inputs.roster.area, solution.value(self._resource_awards), len(relaxed_mw))
        cells = self._cells_to_switch(np.minimum(relaxed_mw, held_mw + relaxed_mw - self._effective_mw(solution)))
        if not cells.any():
            return False
        masks, required_mw = self._masks, self._required_mw
        on_1 = self._switch_to_equality(
            "(5) of (1)", cells & masks.has_limited_nic, required_mw - self._nic, masks.passed_rse
        )
        on_6 = self._switch_to_equality("(5) of (6)", cells & masks.has_minimum, self._minimum_mw)
        self._constrain("(4a)", cells, self._relaxed <= (required_mw + 1) * (on_1 + on_6))
        return True

    def _switch_to_equality(
        self, name: str, where: Flags, need: GroupSum | Floats, has_export: Flags | bool = False
    ) -> Linear:
        is_on = self._switch(name, where)
        self._constrain_baa(
            name, where, self._awards + self._relaxed <= (1 - is_on) * self._big_m_mw + need, has_export
        )
        return is_on

    def _eq6_minimum_requirement(self) -> None:
        if (where := self._masks.has_minimum).any():
            self._constrain_baa("(6)", where, self._awards + self._relaxed >= self._minimum_mw)

    # The terms of the equations

    @cached_property
    def _net_export(self) -> GroupSum:
        """Each BAA's net export in t+1. For FRD, read import for export here and in the limits."""
        links, flow = self._model.inputs.grid.transfers, self._model.transfers.flow.later() * self._sign
        return flow.net_outflow(links.from_, links.to, len(self._required_mw))

    @property
    def _nic(self) -> GroupSum:
        nic, passed_rse = self._net_export + self._import_limit_mw, self._masks.passed_rse
        return nic if passed_rse.all() else nic * passed_rse

    @property
    def _nec(self) -> GroupSum:
        return self._export_limit_mw - self._net_export

    @property
    def _big_m_mw(self) -> Floats:
        """This is more than any BAA can use, so a row whose switch is off never binds."""
        return self._import_limit_mw + self._export_limit_mw + self._requirements.mw.max(axis=0) + 1

    def _add_awards(self) -> None:
        baa = self._model.inputs.roster.area
        is_wanted = self._masks.has_requirement[baa] | (self._system_required_mw > 0)
        self._resource_awards = add_awards(self._model, self._sign, is_wanted)
        self._awards = self._resource_awards.sum_by(baa, len(self._required_mw))
        self.award = self._resource_awards.earlier()

    def _add_relaxation(self, may_relax: Flags, beyond_mw: float = 1) -> None:
        where = np.vstack((may_relax, self._system_required_mw > 0))
        self.relaxation_steps = add_relaxation_steps(self._model.program, self._requirements, where, beyond_mw)
        self._relaxed_with_system = self.relaxation_steps.total()
        self._relaxed = self._relaxed_with_system[:-1]
        self._lacks_switch = may_relax

    def _cells_to_switch(self, excess_mw: Floats) -> Flags:
        """Once one BAA relaxes too much, all BAAs of that interval get a switch, since the others would be next."""
        cells = self._lacks_switch & (self._lacks_switch & (excess_mw > TIGHT_MW)).any(axis=0)
        self._lacks_switch = self._lacks_switch & ~cells
        return cells

    def _switch(self, name: str, where: Flags) -> Linear:
        return self._model.program.variables(f"surplus switch {self._sign:+} {name}", where, upper=1, integer=True)

    def _constrain(self, name: str, where: Flags, constraint: Constraint) -> Ints:
        return self._model.program.constrain(f"ramp {self._sign:+} {name}", where, constraint)

    def _constrain_baa(self, name: str, where: Flags, constraint: Constraint, has_export: Flags | bool = False) -> None:
        """Add rows whose duals are part of a BAA's price. `has_export` marks those with its net export in them."""
        if where.any():
            self._baa_rows.append(rows := self._constrain(name, where, constraint))
            self._rows_with_export.append(np.where(has_export & self._model.transfers.are_limited, rows, ABSENT))

    # The results

    def _effective_mw(self, solution: Solution) -> Floats:
        """The effective requirement is max(0, R - NIC, the minimum requirement)."""
        masks = self._masks
        net_export_mw = self._sign * shifted(self._model.transfers.net_export_mw(solution), -1, 0.0)
        own_mw = self._required_mw - self._import_limit_mw * masks.passed_rse - net_export_mw * masks.passed_rse
        return np.maximum(np.where(masks.imports_freely, 0.0, own_mw), self._minimum_mw)

    def priced_rows(self) -> Ints:
        rows = np.concatenate((*self._baa_rows, self._system_rows), axis=None)
        return rows[rows != ABSENT]

    def procured(self, schedule: Solution, pricing: Solution) -> Procured:
        """A resource earns its BAA's price plus the system's."""
        baa_price = sum((pricing.dual(rows) for rows in self._baa_rows), np.zeros_like(self._required_mw))
        system_price = pricing.dual(self._system_rows)
        relaxed_mw = schedule.value(self._relaxed_with_system)
        return Procured(
            self._requirements,
            award_mw=schedule.value(self._resource_awards),
            required_mw=self._requirements.mw,
            effective_mw=np.vstack((self._effective_mw(schedule), self._system_required_mw)),
            minimum_mw=np.vstack((self._minimum_mw, np.zeros_like(system_price))),
            relaxed_mw=np.vstack((relaxed_mw[:-1], relaxed_mw.sum(axis=0))),
            area_price=np.vstack((baa_price, system_price)),
            bus_price=(baa_price + system_price)[self._model.inputs.grid.area_of_bus],
            export_price=self._sign * sum(map(pricing.dual, self._rows_with_export), np.zeros_like(baa_price)),
        )


def _minimum_requirement_mw(model: Model, requirements: Requirements) -> Floats:
    """A BAA whose R is over `frp.minimum_share` of the system's has the minimum DF * R. Any other has 0."""
    settings, required_mw, system_mw = model.inputs.settings.frp, requirements.mw[:-1], requirements.mw[-1]
    is_enforced = settings.design == "zonal" and model.inputs.horizon.run in settings.minimum_requirement
    if not is_enforced or len(required_mw) == 1:
        return np.zeros_like(required_mw)
    diversity_factor = np.minimum(ratio(system_mw, required_mw.sum(axis=0)), 1)
    return np.where(required_mw > settings.minimum_share * system_mw, diversity_factor * required_mw, 0.0)
