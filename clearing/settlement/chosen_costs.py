"""The bid costs of what a run chose: those of its output, less those of the baseline that it began from.

The baseline is the day-ahead schedule, or else nothing, moved into the range that the run chose from. Both are costed
on this run's bids.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, sum_by
from clearing.core.blocks import rounded
from clearing.core.tolerances import NOTICED_MW
from clearing.hooks.cleared import Cleared
from clearing.inputs.offers import Curves
from clearing.inputs.situation import Situation
from clearing.settlement.choice import Choice, find_choice
from clearing.settlement.position import Standing
from schemas.base import RunKind

_UNLIMITED_MW = 1e12
"""Stands for no ceiling, so that the figure can be multiplied and saved."""


def chosen_figures(situation: Situation, cleared: Cleared, earlier: dict[RunKind, Standing]) -> dict[str, Floats]:
    """The figures of a `Position` that bid cost recovery reads, `[resource, interval]` up to the last binding one."""
    mw, step_h = rounded(cleared.output_mw), situation.horizon.step_h
    zeros = np.zeros((len(mw), 1))
    nothing = Standing(mw=zeros, online=zeros, configuration=zeros, award_mw={})
    day_ahead, previous = earlier.get("DAM", nothing), next(reversed(earlier.values()), nothing)
    was_committed = (previous.online > 0) & (np.arange(mw.shape[1]) == situation.horizon.buffer)
    choice = find_choice(situation, cleared, mw, was_committed, "DAM" in earlier)
    stop = situation.horizon.binding_intervals.stop
    cells, is_free_to_move = np.s_[:, :stop], choice.is_free_to_move(mw)
    mw, online, choice, costs = mw[cells], cleared.online[cells], choice.until(stop), _RunningCosts(cleared, stop)

    is_online_anyway = np.where(choice.is_fixed, online, choice.is_self_committed | (day_ahead.online > 0))
    baseline_per_h = costs.nearest_per_h(choice.clip(day_ahead.mw), day_ahead.configuration) * is_online_anyway
    running_per_h = np.where(choice.is_fixed, 0.0, costs.per_h(choice.clip(mw)) - baseline_per_h)

    reserves_per_h = sum((one.award_mw * one.bid_price for one in cleared.bought), np.zeros_like(cleared.output_mw))
    capacity_per_h = (reserves_per_h + cleared.day_ahead_only_cost / step_h)[cells]
    held_per_h = np.zeros_like(cleared.output_mw)
    for one in cleared.bought:
        held_per_h += day_ahead.award_mw.get(one.product, 0.0) * one.bid_price

    starts = cleared.schedule.solution.value(cleared.model.commitment.start)[cells] > 0.5
    all_per_h = costs.per_h(cleared.output_mw[cells]) + capacity_per_h
    switching_cost = rounded(cleared.bid_cost[cells] - all_per_h * step_h)
    is_transition = ~starts & _chooses_configuration(cleared, choice, costs.minimum_mw, day_ahead.mw)
    is_energy_limited, is_energy_uncertain = _energy_limits(situation)
    figures = {
        "is_listed": np.ones_like(mw),
        "is_energy_limited": is_energy_limited[:, None].repeat(mw.shape[1], axis=1),
        "is_energy_uncertain": is_energy_uncertain[:, None].repeat(mw.shape[1], axis=1),
        "online": online,
        "configuration": costs.configuration,
        "floor_mw": choice.floor_mw,
        "ceiling_mw": np.minimum(choice.ceiling_mw, _UNLIMITED_MW),
        "is_self_committed": choice.is_self_committed & cleared.inputs.fleet.committable[:, None],
        "is_forced_off": choice.is_fixed & ~online,
        "is_free_to_move": is_free_to_move[cells],
        "chosen_cost_per_h": running_per_h + capacity_per_h - held_per_h[cells],
        "starts": starts & cleared.inputs.fleet.committable[:, None],
        "start_cost": switching_cost * (starts & ~choice.is_fixed),
        "transition_cost": switching_cost * is_transition,
    }
    return {name: values.astype(float) for name, values in figures.items()}


class _RunningCosts:
    """Minimum load cost and energy as bid, in dollars an hour, `[resource, interval]` before interval `stop`."""

    def __init__(self, cleared: Cleared, stop: int) -> None:
        self._cleared, self._staged, self._cells = cleared, cleared.model.configuration_bids, np.s_[:, :stop]
        self._online, self._curves = cleared.online[self._cells], self._cut(cleared.inputs.fleet.offers.curves)
        self.configuration, self.minimum_mw = np.zeros((2, *self._online.shape))
        """The one in use, counted within its unit from 1, and its minimum output. Both are 0 where there is none."""
        if staged := self._staged:
            self._is_running = cleared.schedule.solution.value(staged.running)[self._cells] > 0.5
            self._number = (np.arange(len(staged.unit)) - np.searchsorted(staged.unit, staged.unit) + 1)[:, None]
            number_in_use = (self._is_running * self._number).astype(float)
            self.configuration = sum_by(staged.unit, number_in_use, len(cleared.online))
            self.minimum_mw = sum_by(staged.unit, self._is_running * staged.pmin_mw[:, None], len(cleared.online))

    def per_h(self, mw: Floats) -> Floats:
        """With the commitment and the configuration that the run chose."""
        cost_per_h = self._whole_units_per_h(mw) * self._online
        if self._staged:
            cost_per_h += sum_by(self._staged.unit, self._configurations_per_h(mw) * self._is_running, len(mw))
        return cost_per_h

    def nearest_per_h(self, mw: Floats, day_ahead_configuration: Floats) -> Floats:
        """For a unit that is online, in the configuration nearest to this output."""
        cost_per_h = self._whole_units_per_h(mw)
        if staged := self._staged:
            own_mw = mw[staged.unit]
            distance_mw = rounded(np.abs(own_mw - np.clip(own_mw, staged.pmin_mw[:, None], staged.pmax_mw[:, None])))
            is_day_ahead = np.broadcast_to(self._number == day_ahead_configuration[staged.unit], own_mw.shape)
            # The last key decides first, so each unit's best configuration comes first among its own.
            unit = np.broadcast_to(staged.unit[:, None], own_mw.shape)
            is_self_committed, has_bid = staged.is_self_committed[self._cells], staged.bids.has_bid[self._cells]
            keys = ~self._is_running, ~is_self_committed, ~is_day_ahead, distance_mw, ~has_bid, unit
            units, first = np.unique(staged.unit, return_index=True)
            nearest = np.lexsort(keys, axis=0)[first]
            cost_per_h[units] = np.take_along_axis(self._configurations_per_h(mw), nearest, axis=0)
        return cost_per_h

    def _whole_units_per_h(self, mw: Floats) -> Floats:
        inputs = self._cleared.inputs
        minimum_per_h = inputs.fleet.offers.min_load_cost_per_h[self._cells]
        return self._curves.cost_per_h(inputs.roster.base_mw[:, None], mw) + minimum_per_h

    def _configurations_per_h(self, mw: Floats) -> Floats:
        assert self._staged
        bids, own_mw = self._staged.bids, mw[self._staged.unit]
        pmin_mw = np.broadcast_to(self._staged.pmin_mw[:, None], own_mw.shape)
        return self._cut(bids.curves).cost_per_h(pmin_mw, own_mw) + bids.min_load_cost_per_h[self._cells]

    def _cut(self, curves: Curves) -> Curves:
        return Curves(curves.ends_mw[self._cells], curves.price[self._cells])


def _chooses_configuration(cleared: Cleared, choice: Choice, minimum_mw: Floats, day_ahead_mw: Floats) -> Flags:
    """A self-schedule or a derate can force a transition, which the market then has not chosen."""
    is_forced = (minimum_mw < choice.floor_mw + NOTICED_MW) & choice.is_self_committed
    is_forced |= choice.is_fixed | (choice.ceiling_mw < day_ahead_mw - NOTICED_MW)
    return cleared.inputs.roster.is_staged[:, None] & ~is_forced


def _energy_limits(situation: Situation) -> tuple[Flags, Flags]:
    """By resource, whether its energy is limited, and whether more than its dispatch says how much it has."""
    roster, stored = situation.roster, situation.state.storage.stored

    def is_in_force(event_type: str, name: str) -> bool:
        spans = situation.book.spans(event_type).get((name,))
        return bool(spans and spans.at(situation.horizon.binding_start_s))

    is_store, is_uncertain = roster.kind == "storage", np.zeros(len(roster), dtype=bool)
    for unit in np.flatnonzero(is_store | (roster.kind == "hydro")).tolist():
        name = roster.names[unit]
        if is_store[unit]:
            is_uncertain[unit] = is_in_force("inflow", name) or (name in stored and stored[name].is_measured)
        else:
            is_rated = roster.resources[unit].daily_energy_mwh is not None
            is_uncertain[unit] = is_rated or is_in_force("daily_energy_limit", name)
    return is_store | is_uncertain, is_uncertain
