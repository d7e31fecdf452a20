"""Exceptional dispatch. An order becomes the resource's limits, so it costs no row and sets no price.

Limits win over ramp rates, so they close in on the ordered range no faster than the resource can follow.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.commitment import CommitmentInputs, gather_commitment
from clearing.inputs.fleet import Fleet
from clearing.inputs.network import outage_limits
from clearing.inputs.situation import Situation
from clearing.inputs.starting_status import starting_status
from clearing.operators.instructions import Instruction, instruction
from schemas.operations import ExceptionalDispatch


class ExceptionalDispatches(Feature):
    @staticmethod
    def applies(situation: Situation) -> bool:
        return any(situation.book.spans("exceptional_dispatch").values())

    def limit(self, fleet: Fleet) -> Fleet:
        situation, roster = self.situation, fleet.roster
        book, horizon = situation.book, situation.horizon
        self._spans = {roster.position[name]: spans for (name,), spans in book.spans("exceptional_dispatch").items()}
        self._asked = {unit: instruction(self._spans[unit], unit, fleet, situation) for unit in sorted(self._spans)}
        in_force = {unit: asked for unit, asked in self._asked.items() if asked.holds.any()}
        if not in_force:
            return fleet
        derated_mw = outage_limits(book.outages.values(), "resource", roster.position, horizon)
        most_mw = np.minimum(np.fmin(roster.pmax_mw[:, None], np.maximum(fleet.forecast_mw, 0)), derated_mw)
        least_mw = np.maximum(roster.pmin_mw[:, None], -derated_mw)
        can_run = (least_mw <= most_mw + MW_TOLERANCE) & (derated_mw > 0)
        changed = ("available", "ordered_online", "lower_mw", "upper_mw")
        fleet = replace(fleet, **{name: getattr(fleet, name).copy() for name in changed})
        for unit, asked in in_force.items():
            online = self._in_time(unit, asked)
            fleet.available[unit] |= (online == 1) & can_run[unit]
            if fleet.committable[unit]:
                fleet.ordered_online[unit] = np.where(np.isnan(online), fleet.ordered_online[unit], online)
        is_ordered = np.isin(np.arange(len(roster)), list(in_force))
        commitment = gather_commitment(fleet, book, situation.state, horizon, situation.settings, among=is_ordered)
        floor_mw = np.zeros_like(fleet.lower_mw)
        for unit, asked in in_force.items():
            _narrow(fleet, commitment, unit, asked, least_mw[unit], np.maximum(most_mw[unit], least_mw[unit]))
            floor_mw[unit] = fleet.lower_mw[unit] * asked.holds
        return replace(fleet, ordered_floor_mw=floor_mw)

    def _in_time(self, unit: int, asked: Instruction) -> Floats:
        """The commitment asked for, without the intervals in which the unit would still be starting."""
        situation, horizon = self.situation, self.situation.horizon
        status = starting_status(unit, situation.roster, situation.book, situation.state, horizon)
        online = asked.online.copy()
        if status is None or not status.switches:
            return online
        is_online = status.at(horizon.start_s - 1)[1]
        for t, start_s in enumerate(horizon.starts_s):
            is_planned = status.at(start_s)[1]
            if online[t] == 1 and start_s < asked.ready_s[t] and not (is_online or is_planned):
                online[t] = math.nan
            is_online = is_planned if math.isnan(online[t]) else bool(online[t])
        return online

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        """Each kind of run reports an order once, in the first binding interval that the order covers."""
        horizon, state = self.situation.horizon, self.situation.state
        for unit in self._asked:
            name = self.situation.roster.names[unit]
            for t in horizon.binding_intervals:
                order = self._spans[unit].at(horizon.starts_s[t])
                message = _described(order) if order and not order.cancelled else ""
                if state.is_news(f"exceptional dispatch {horizon.run} {name}", message):
                    mw = float(cleared.output_mw[unit, t])
                    yield Alert(horizon.starts_s[t], "exceptional_dispatch", "info", name, message, mw)

    def carry(self, cleared: Cleared) -> None:
        names = self.situation.roster.names
        self.situation.state.operations.ready_s = {
            names[unit]: asked.first_ready_s for unit, asked in self._asked.items() if asked.first_ready_s < math.inf
        }
        if self.situation.horizon.run == "RTD":
            for unit, asked in self._asked.items():
                if cleared.inputs.fleet.committable[unit] and asked.online[0] == cleared.online[unit, 0]:
                    self._amend_plan(unit, bool(asked.online[0]))

    def _amend_plan(self, unit: int, online: bool) -> None:
        """Write a start or stop that RTD made into FMM's plan, so that later runs keep to its minimum time."""
        roster, start_s = self.situation.roster, self.situation.horizon.start_s
        status = self.situation.state.status.get(roster.names[unit])
        was_planned_online = status.at(start_s)[1] if status and status.switches else None
        if status is None or was_planned_online in (None, online):
            return
        status.forced_off = not online
        if start_s < status.planned_until_s:
            since_s, was_online = status.at(start_s - 1)
            least_s = float((roster.min_up_s if online else roster.min_off_s)[unit])
            _, end_s, _ = next(span for span in self._spans[unit].after(start_s) if not span[2].cancelled)
            until_s = max((since_s if was_online == online else start_s) + least_s, min(end_s, status.planned_until_s))
            status.hold(start_s, until_s, online)


def _narrow(
    fleet: Fleet, commitment: CommitmentInputs, unit: int, asked: Instruction, least_mw: Floats, most_mw: Floats
) -> None:
    """Move one resource's limits in place. `least_mw` and `most_mw` are what it can physically do."""
    base_mw, ramp = fleet.roster.base_mw[unit], fleet.ramp.of(np.full(2, unit)).at_slowest_configuration()
    holds: Flags = asked.holds & fleet.available[unit]
    lower_mw, upper_mw = fleet.lower_mw[unit], fleet.upper_mw[unit]
    start_mw = base_mw if commitment.was_online[unit] == 0 else commitment.starting_mw[unit]
    reached_mw = np.full(2, start_mw)
    for t in range(len(holds)):
        limits_mw = np.array([lower_mw[t], upper_mw[t]])
        wanted_mw = np.clip(limits_mw, asked.low_mw[t], asked.high_mw[t])
        reached_mw = np.fmin(np.fmax(wanted_mw, ramp.reached_mw(-1, reached_mw)), ramp.reached_mw(1, reached_mw))
        if not (commitment.may_be_online[unit, t - 1] if t else commitment.was_online[unit]):
            reached_mw = np.fmin(reached_mw, fleet.roster.startup_limit_mw[unit])
        if holds[t]:
            wanted_mw, reached_mw = np.clip((wanted_mw, reached_mw), least_mw[t], most_mw[t])
            lower_mw[t], upper_mw[t] = min(wanted_mw[0], reached_mw[1]), max(wanted_mw[1], reached_mw[0])
        else:
            reached_mw = np.clip(reached_mw, *limits_mw)
        if not commitment.may_be_online[unit, t]:
            reached_mw[:] = base_mw
    for t in np.flatnonzero(holds[1:] & commitment.must_be_online[unit, 1:])[::-1]:
        next_mw = np.array([lower_mw[t + 1], upper_mw[t + 1]])
        within_ramp_mw = ramp.origin_mw(1, next_mw)[0], ramp.origin_mw(-1, next_mw)[1]
        if holds[t]:
            lower_mw[t], upper_mw[t] = np.clip(within_ramp_mw, lower_mw[t], upper_mw[t])


def _described(order: ExceptionalDispatch) -> str:
    bounds = (("", order.fixed_mw), ("at least ", order.min_mw), ("at most ", order.max_mw))
    level = " and ".join(f"{words}{mw:g} MW" for words, mw in bounds if mw is not None)
    return f"an operator ordered {order.resource} to {level}" + (f": {order.reason}" if order.reason else "")
