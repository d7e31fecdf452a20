"""Stranded day-ahead capacity: the awards that the network could not deliver on top of the day-ahead schedules.

    stranded = awards - the most error that they can meet within the limits of branches, DC lines and transfers

All awards of one direction are tested together, against an error as large as they are. It lies where a deployment
scenario would put it, and each bus's may be met anywhere from nothing up to the whole.
"""

from collections.abc import Iterator

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Floats, ratio
from clearing.core.tolerances import MW_TOLERANCE
from clearing.day_ahead.designs.calls import Calls
from clearing.formulation.injections import Injections
from clearing.formulation.model import Model
from clearing.products.frp.deliverability import Call, Delivery, behind_each
from clearing.products.frp.stranded import plan_of, zonal_error_mw
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS


class StrandedCapacity:
    """One direction of one run. `scenario` is the run's own change in injections, if it bought with one."""

    def __init__(self, model: Model, schedule: Solution, calls: Calls, sign: int, scenario: Injections | None) -> None:
        self._inputs, self._sign, inputs = model.inputs, sign, model.inputs
        awards_mw = {one.product: schedule.value(one.award) for one in calls.of_sign(sign)}
        if balance := calls.second_balance:
            awards_mw[f"reliability_{DIRECTIONS[sign]}"] = schedule.value(balance.awards[sign]) * balance.when
        held_mw = np.sum(list(awards_mw.values()), axis=0)
        rerouted_mw: Floats | float = 0.0
        if scenario:
            change_mw = scenario.value(schedule, with_transport=False) + scenario.dc_loss_mw(schedule)
            error_mw, rerouted_mw = calls.at_buses(held_mw) - sign * change_mw, scenario.value(schedule) - change_mw
        else:
            error_mw = _error_mw(calls, schedule, sign, calls.at_buses(held_mw))

        # Where the gap runs against the direction, it helps to meet the error as an award at that bus would.
        supply_mw = np.vstack((held_mw, -error_mw))
        supply_mw *= (supply_mw > MW_TOLERANCE) & (held_mw > MW_TOLERANCE).any(axis=0)
        bus = np.append(inputs.roster.bus, np.arange(len(error_mw)))
        call = Call(sign, bus, supply_mw, np.maximum(error_mw, 0), np.zeros(error_mw.shape))
        self._delivery = Delivery(plan_of(model, schedule), call, rerouted_mw)
        self._mw = self._delivery.stranded_mw[: len(held_mw)]
        self.by_product = {product: self._mw * ratio(mw, held_mw) for product, mw in awards_mw.items()}
        """`[resource, interval]`. A resource's products share what it has stranded in proportion to their awards."""

    def alerts(self) -> Iterator[Alert]:
        """One alert for each limit, in the binding interval in which it strands the most."""
        horizon, names = self._inputs.horizon, self._inputs.roster.names
        total_mw, found = self._mw[:, : horizon.binding].sum(axis=0), dict[str, list[tuple[float, int, str]]]()
        for t in np.flatnonzero(total_mw > self._inputs.settings.frp.stranded_alert_mw).tolist():
            blockers = {name: by_award[: len(names)] for name, by_award in self._delivery.blockers(t).items()}
            for limit, behind in behind_each(blockers or {"islanding": np.ones(len(names))}, self._mw[:, t]).items():
                holders = listed([names[index] for index in behind])
                found.setdefault(limit, []).append((float(self._mw[behind, t].sum()), t, holders))
        for limit, intervals in found.items():
            mw, t, holders = max(intervals, key=lambda interval: round(interval[0], 6))
            message = (
                f"up to {mw:.1f} MW of {DIRECTIONS[self._sign]}ward day-ahead capacity is stranded behind {limit}, "
                f"in {len(intervals)} of {horizon.binding} intervals: {holders}"
            )
            yield Alert(horizon.starts_s[t], "undeliverable_capacity", "warning", limit, message, mw)


def _error_mw(calls: Calls, schedule: Solution, sign: int, held_mw: Floats) -> Floats:
    """By bus: the gap where the design buys for it, and the rest of the awards spread like the uncertainty."""
    located_mw, requirements = np.zeros(held_mw.shape), calls.of_sign(sign)
    if calls.gap:
        located_mw += sign * calls.gap.bus_mw(schedule)
    if balance := calls.second_balance:  # reliability capacity of the other direction is deployed too
        located_mw += calls.at_buses(schedule.value(balance.awards[-sign]) * balance.when)
    need_mw = np.sum([one.error_mw for one in requirements], axis=0)
    spread_mw = zonal_error_mw(calls.inputs, calls.spread(sign, *requirements), held_mw - located_mw, need_mw)
    return located_mw + np.maximum(spread_mw, 0)
