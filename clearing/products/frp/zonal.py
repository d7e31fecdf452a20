"""Zonal FRP, by the equation numbers of CAISO's report of 29 March 2022. Upward; downward swaps NIC and NEC.

    (1)  awards + S >= R - NIC           per area
    (2)  all awards + all S >= system R
    (3)  awards + S <= R + NEC           per area; not in zonal-initial
    (4)  S <= max(0, R - NIC)            per area; in zonal-bounded
    (5)  S is the area's own shortfall, or 0: the surplus switch of (4a) and (4b); in zonal
    (6)  awards + S >= DF * R            for an area with most of the requirement; in zonal

R is a requirement, S its relaxation, and NIC and NEC what the transfers of t+1 leave of the import and export limits.
An area that failed the sufficiency test has no NIC.
"""

from typing import Any

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, ratio, sum_by
from clearing.core.tolerances import TIGHT_MW
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured, Requirements
from clearing.products.frp.awards import add_awards, add_relaxation
from clearing.solver.linear import ABSENT, Linear, shifted
from clearing.solver.solution import Solution


class Zonal:
    def __init__(self, model: Model, requirements: Requirements) -> None:
        self._model, self._requirements, self._sign = model, requirements, requirements.sign
        program, transfers, area = model.program, model.transfers, model.inputs.roster.area
        self._area_mw, system_mw = requirements.mw[:-1], requirements.mw[-1:]
        is_alone = len(self._area_mw) == 1
        # A lone area's computed requirement is the system's, and a second row would only split its price.
        self._has_rows: Flags = (self._area_mw > 0) & (requirements.is_given[:-1] | (not is_alone))
        limits_mw = (transfers.import_limit_mw, transfers.export_limit_mw)[:: self._sign]
        inward_limit_mw, self._outward_limit_mw = (shifted(mw, -1, 0.0) for mw in limits_mw)
        self._passed = ~model.inputs.verdicts.failed(self._sign)
        self._inward_limit_mw = inward_limit_mw * self._passed
        self._transfer_span_mw = inward_limit_mw + self._outward_limit_mw
        is_limited = transfers.are_limited or is_alone
        self._is_bounded = self._has_rows & (is_limited | ~self._passed)
        self._minimum_mw = self._minimum() * self._has_rows * (not is_alone)
        design = model.inputs.settings.frp.design

        self._award = add_awards(model, self._sign, self._has_rows[area] | (system_mw > 0))
        may_relax = self._has_rows if design == "zonal-initial" else self._is_bounded | (self._minimum_mw > 0)
        beyond_mw = 1 + (float(system_mw.max()) if design == "zonal-initial" else 0)
        self._relaxed = add_relaxation(program, requirements, np.vstack((may_relax, system_mw > 0)), beyond_mw)
        self._area_rows: list[Ints] = []
        self._rows("(1)", self._is_bounded, self._passed, lower=self._area_mw - self._inward_limit_mw)
        if design != "zonal-initial" and transfers.are_limited:
            self._rows("(3)", self._is_bounded, True, upper=self._area_mw + self._outward_limit_mw)
        self._rows("(6)", self._minimum_mw > 0, False, lower=self._minimum_mw)
        self._system_rows = program.rows(f"ramp {self._sign:+} (2)", system_mw > 0, lower=system_mw)
        for part in (self._award, self._relaxed):
            program.add(np.broadcast_to(self._system_rows, part.constant.shape), part)
        self._unswitched = may_relax
        if design != "zonal-initial":
            model.rules.append(self._add_switches if design == "zonal" else self._add_bounds)

    def _minimum(self) -> Floats:
        settings, system_mw = self._model.inputs.settings.frp, self._requirements.mw[-1]
        if settings.design != "zonal" or self._model.inputs.horizon.run not in settings.minimum_requirement:
            return np.zeros_like(self._area_mw)
        diversity_factor = np.minimum(ratio(system_mw, self._area_mw.sum(axis=0)), 1)
        return np.where(self._area_mw > settings.minimum_share * system_mw, diversity_factor * self._area_mw, 0.0)

    def _rows(
        self, name: str, where: Flags, with_transfers: Flags | bool, with_awards: bool = True, **bounds: Any
    ) -> Ints:
        """Rows on an area's awards and relaxation, and if asked its net export (import, downward) in t+1."""
        program = self._model.program
        rows = program.rows(f"ramp {self._sign:+} {name}", where, self._relaxed[:-1], **bounds)
        if where.any():
            if with_awards:
                program.add(rows[self._model.inputs.roster.area], self._award)
            self._model.transfers.add_net_export(shifted(np.where(with_transfers, rows, ABSENT), 1, ABSENT), self._sign)
            self._area_rows.append(rows)
        return rows

    def _effective_mw(self, solution: Solution) -> Floats:
        outward_mw = self._sign * shifted(self._model.transfers.net_export_mw(solution), -1, 0.0)
        own_mw = self._area_mw - self._inward_limit_mw - outward_mw * self._passed
        is_open = self._passed & (not self._model.transfers.are_limited and len(own_mw) > 1)
        return np.maximum(np.where(is_open, 0.0, own_mw), self._minimum_mw)

    def _abused(self, excess_mw: Floats) -> Flags:
        """The cells that now get binaries: all areas of an interval at once, since the others would be next."""
        cells = self._unswitched & (self._unswitched & (excess_mw > TIGHT_MW)).any(axis=0)
        self._unswitched = self._unswitched & ~cells
        return cells

    @property
    def _slack_mw(self) -> Floats:
        """Wider than any area can use, so that a row whose switch is off never binds."""
        return self._transfer_span_mw + self._requirements.mw.max(axis=0) + 1

    def _add_bounds(self, solution: Solution) -> bool:
        """The maximum in (4) is a binary, since NIC is not a constant."""
        cells = self._abused(solution.value(self._relaxed)[:-1] - self._effective_mw(solution))
        if not cells.any():
            return False
        program, upper = self._model.program, self._area_mw - self._inward_limit_mw + self._slack_mw
        switch = program.variables(f"surplus switch {self._sign:+} (4)", cells, upper=1, integer=True)
        program.add(self._rows("(4)", cells, self._passed, with_awards=False, upper=upper), switch * self._slack_mw)
        program.rows(f"ramp {self._sign:+} (4) at 0", cells, self._relaxed[:-1] - switch * (self._area_mw + 1), upper=0)
        return True

    def _add_switches(self, solution: Solution) -> bool:
        """The binaries cost time, so they come in only once an area's S stands in for more than its own shortfall."""
        relaxed_mw = solution.value(self._relaxed)[:-1]
        held_mw = sum_by(self._model.inputs.roster.area, solution.value(self._award), len(relaxed_mw))
        cells = self._abused(np.minimum(relaxed_mw, held_mw + relaxed_mw - self._effective_mw(solution)))
        if not cells.any():
            return False
        program, switched_on, slack_mw = self._model.program, Linear.of(np.zeros(cells.shape)), self._slack_mw
        for name, where, with_transfers, need_mw in (
            ("(5) of (1)", cells & self._is_bounded, self._passed, self._area_mw - self._inward_limit_mw),
            ("(5) of (6)", cells & (self._minimum_mw > 0), False, self._minimum_mw),
        ):
            switch = program.variables(f"surplus switch {self._sign:+} {name}", where, upper=1, integer=True)
            program.add(self._rows(name, where, with_transfers, upper=need_mw + slack_mw), switch * slack_mw)
            switched_on += switch * (self._area_mw + 1)
        program.rows(f"ramp {self._sign:+} (4a)", cells, self._relaxed[:-1] - switched_on, upper=0)
        return True

    def procured(self, schedule: Solution, pricing: Solution) -> Procured:
        area_price = sum((pricing.dual(rows) for rows in self._area_rows), np.zeros_like(self._area_mw))
        system_price = pricing.dual(self._system_rows)
        relaxed_mw = schedule.value(self._relaxed)
        return Procured(
            self._requirements,
            award_mw=schedule.value(self._award),
            required_mw=self._requirements.mw,
            effective_mw=np.vstack((self._effective_mw(schedule), self._requirements.mw[-1:])),
            minimum_mw=np.vstack((self._minimum_mw, np.zeros_like(system_price))),
            relaxed_mw=np.vstack((relaxed_mw[:-1], relaxed_mw.sum(axis=0))),
            area_price=np.vstack((area_price, system_price)),
            bus_price=(area_price + system_price)[self._model.inputs.grid.area_of_bus],
        )
