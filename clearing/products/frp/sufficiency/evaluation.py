"""The resource sufficiency evaluation (RSE) of one hour, for each balancing authority area (BAA).

A BAA must pass both the flexible ramping test and the bid capacity test. Downward, imports and exports swap.

    ramping capability + rise in base import  >=  change in demand + max(R - NIC, DF * R - credit) - tolerance
    bid range + base import                   >=  load

R is the BAA's uncertainty requirement, NIC its net import capability, and DF the diversity factor: the system's R over
the sum of the BAAs'. The credit is what it exported beyond its base before the hour. A BAA with no base schedule is not
tested.

Arrays are `[area, quarter]`. The inputs begin one quarter before the hour, because ramping capability is counted from
the middle of that quarter.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, ratio, sum_by
from clearing.core.horizon import RTD_STEP_S
from clearing.core.tolerances import TIGHT_MW
from clearing.formulation.attainable import AttainableOutput, attainable_from, find_attainable_output
from clearing.formulation.ramp_product import Requirements
from clearing.inputs.run import RunInputs
from clearing.products.frp.sufficiency.base import base_export_mw
from clearing.state.operating import OperatingState
from clearing.state.sufficiency import Failure


@dataclass(frozen=True)
class Evaluation:
    """The figures of one RSE in one direction."""

    capability_mw: Floats
    needed_mw: Floats
    demand_change_mw: Floats
    requirement_mw: Floats
    capacity_margin_mw: Floats
    base_transfer_mw: Floats
    """NaN where there is no base schedule."""

    @property
    def is_tested(self) -> Flags:
        return ~np.isnan(self.base_transfer_mw)

    @property
    def passed(self) -> Flags:
        margin_mw = np.minimum(self.capability_mw - self.needed_mw, self.capacity_margin_mw)
        return ~self.is_tested | (margin_mw >= -TIGHT_MW)


class HourTest:
    def __init__(self, inputs: RunInputs, state: OperatingState) -> None:
        self._inputs, self._record = inputs, state.sufficiency
        horizon, commitment, limits = inputs.horizon, inputs.commitment, find_attainable_output(inputs)
        starting_mw = state.expected_mw(horizon.run, horizon.binding_start_s - RTD_STEP_S, inputs.roster.names)
        starting_mw = np.where(np.isnan(starting_mw), commitment.starting_mw, starting_mw)  # as scheduled
        starting_mw[~commitment.may_be_online[:, 0]] = 0.0
        self._load_mw = inputs.area_components_mw[0]
        # Of a unit that may start or stop, each direction counts the choice that helps it.
        self._range_mw = {
            1: self._supply_mw(limits.upper_mw, commitment.may_be_online),
            -1: self._supply_mw(limits.lower_mw, commitment.must_be_online),
        }
        self._reach_mw = self._reachable_mw(limits, starting_mw)
        base_mw = base_export_mw(inputs, self._record)
        self._base_export_mw = np.nan_to_num(base_mw)
        self.is_tested: Flags = ~np.isnan(base_mw[:, 1:])
        # Where schedules begin only with the hour or within it, their change is counted from the first of them.
        first_mw = np.take_along_axis(self._base_export_mw, np.isnan(base_mw).argmin(axis=1)[:, None], axis=1)
        self._base_export_mw[:, :1] = first_mw
        # Where some output is unknown, the area is taken to be as near its base transfer as its bids allow.
        assumed_mw = np.clip(self._load_mw + self._base_export_mw, self._range_mw[-1], self._range_mw[1])[:, :1]
        supply_mw = self._by_area(starting_mw[:, None])
        self._supply_before_mw = np.where(np.isnan(supply_mw), assumed_mw, supply_mw)
        implied_mw = (self._supply_before_mw - self._load_mw[:, :1])[:, 0].tolist()
        known = self._record.export_mw.get(horizon.start_s, {})
        self._export_before_mw = {
            area: known.get(area, mw) for area, mw in zip(inputs.grid.areas, implied_mw, strict=True)
        }

    def evaluate(self, requirements: Requirements) -> Evaluation:
        sign, settings = requirements.sign, self._inputs.settings.frp.sufficiency
        own_mw, system_mw = requirements.mw[:-1, 1:], requirements.mw[-1, 1:]
        diversity_factor = np.where(system_mw > 0, np.minimum(ratio(system_mw, own_mw.sum(axis=0)), 1), 1)
        outward_mw = sign * np.array(list(self._export_before_mw.values()))[:, None]
        base_inward_mw = -sign * self._base_export_mw
        scheduled_ramp_mw = base_inward_mw[:, 1:] - base_inward_mw[:, :1]
        beyond_base_mw = outward_mw + base_inward_mw[:, :1]
        credit_mw = beyond_base_mw if settings.imports_add_need else np.maximum(beyond_base_mw, 0)
        inward_room_mw = self._inward_limit_mw(sign) + outward_mw - scheduled_ramp_mw
        uncertainty_mw = np.maximum(own_mw - inward_room_mw, diversity_factor * own_mw - credit_mw)
        tolerance_mw = np.maximum(settings.tolerance_share * own_mw, settings.tolerance_mw)
        change_mw = sign * (self._load_mw[:, 1:] - self._load_mw[:, :1])
        return Evaluation(
            capability_mw=sign * (self._reach_mw[sign] - self._supply_before_mw) + scheduled_ramp_mw,
            needed_mw=change_mw + uncertainty_mw - tolerance_mw,
            demand_change_mw=change_mw,
            requirement_mw=own_mw,
            capacity_margin_mw=sign * (self._range_mw[sign] - self._load_mw - self._base_export_mw)[:, 1:],
            base_transfer_mw=np.where(self.is_tested, base_inward_mw[:, 1:], np.nan),
        )

    def record(self, evaluations: Mapping[int, Evaluation]) -> None:
        """Replace the verdicts of earlier tests of these quarters."""
        record, areas, quarters_s = self._record, self._inputs.grid.areas, self._inputs.horizon.starts_s[1:]
        record.tested_export_mw[self._inputs.horizon.start_s] = self._export_before_mw
        record.failures = [failure for failure in record.failures if failure.quarter_s not in quarters_s] + [
            Failure(quarters_s[quarter], areas[area], sign, float(evaluation.base_transfer_mw[area, quarter]))
            for sign, evaluation in evaluations.items()
            for area, quarter in np.argwhere(~evaluation.passed).tolist()
        ]

    def _reachable_mw(self, limits: AttainableOutput, starting_mw: Floats) -> dict[int, Floats]:
        """Return, by sign, the furthest that ramp rates let each BAA's supply move by each quarter of the hour."""
        fleet, commitment = self._inputs.fleet, self._inputs.commitment
        above_base_mw = np.where(starting_mw == 0, 0.0, starting_mw - fleet.roster.base_mw)
        forced_mw = limits.forced_mw[0][:, 1:], limits.forced_mw[1][:, 1:]
        ramp = fleet.ramp.above(fleet.roster.base_mw)
        attainable = attainable_from(above_base_mw, limits.lower_mw[:, 1:], limits.upper_mw[:, 1:], ramp, forced_mw)
        # A slow unit can stop only from its minimum, or from within its shut-down limit.
        before_mw = np.column_stack((above_base_mw, attainable.lowest_mw[:, :-1]))
        is_too_high = fleet.glides_to_stop[:, None] & (
            before_mw > (fleet.stop_from_mw - fleet.roster.base_mw)[:, None] + TIGHT_MW
        )
        may_be_online = commitment.may_be_online[:, 1:]
        stays_online = commitment.must_be_online[:, 1:] | (is_too_high & may_be_online)
        return {
            1: self._supply_mw(attainable.highest_mw, may_be_online),
            -1: self._supply_mw(attainable.lowest_mw, stays_online),
        }

    def _supply_mw(self, above_base_mw: Floats, online: Flags) -> Floats:
        return self._by_area(above_base_mw + self._inputs.roster.base_mw[:, None] * online)

    def _by_area(self, resource_mw: Floats) -> Floats:
        return sum_by(self._inputs.roster.area, resource_mw, len(self._inputs.grid.areas))

    def _inward_limit_mw(self, sign: int) -> Floats:
        network, paths = self._inputs.network, self._inputs.grid.transfers
        if not len(paths):
            return np.full(self._load_mw[:, 1:].shape, np.inf)
        return sum_by(paths.to if sign > 0 else paths.from_, network.transfer_limit_mw[:, 1:], len(self._load_mw))
