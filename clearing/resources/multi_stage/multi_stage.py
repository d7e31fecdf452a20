"""Multi-stage generators (MSG), which run in one of several configurations at a time, as a feature of a run."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, Ints, sum_by, texts
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.configuration_bids import ConfigurationBids
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.commitment import gather_commitment
from clearing.inputs.fleet import Fleet, StagedLimits
from clearing.inputs.situation import Situation
from clearing.pricing.amortised import Amortised
from clearing.resources.multi_stage.choices import Choices
from clearing.resources.multi_stage.model import StageModel
from clearing.resources.multi_stage.orders import StageOrders
from clearing.resources.multi_stage.plant import OFFLINE, Move, Plant
from clearing.resources.multi_stage.ranges import gather_ranges
from clearing.resources.multi_stage.transitions import Spell, find_transitions
from clearing.solver.solution import Solution
from clearing.state.multi_stage import StageHistory
from clearing.state.operating import OperatingState
from clearing.state.status import LONG_AGO_S
from schemas.events import Event, Resource, Telemetry


class MultiStage(Feature):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self.plant = Plant(situation.roster)

    @staticmethod
    def observe(event: Event, book: Book, state: OperatingState) -> None:
        if not isinstance(event, Telemetry) or not book.resources[event.resource].configurations:
            return
        history, at_s = state.stages.real_time.setdefault(event.resource, StageHistory()), event.at.timestamp()
        expected = history.at(at_s)[1] if history.changes else None
        measured = event.configuration
        if measured is None and event.is_online:
            measured = _likely_configuration(book.resources[event.resource], event.mw, expected)
        # The time of a start dates the configuration only where nothing else does.
        since = event.configuration_since or (event.since if expected is None else None)
        history.observe(at_s, measured, since.timestamp() if since else None)

    @staticmethod
    def applies(situation: Situation) -> bool:
        return bool(situation.roster.is_staged.any())

    def limit(self, fleet: Fleet) -> Fleet:
        """To the rest of the model a unit has one range, which spans the configurations open to it."""
        situation, plant, is_staged = self.situation, self.plant, fleet.roster.is_staged
        self._ranges = ranges = gather_ranges(plant, fleet, situation)
        self.bids, self.lower_mw, self.upper_mw = ranges.bids, ranges.lower_mw, ranges.upper_mw
        fleet = replace(fleet, available=np.where(is_staged[:, None], self._any(ranges.available), fleet.available))
        commitment = gather_commitment(
            fleet, situation.book, situation.state, situation.horizon, situation.settings, among=is_staged
        )
        self._orders = [StageOrders(unit, plant, ranges, fleet, commitment, situation) for unit in plant.numbers]
        self._choices = choices = Choices(plant, self._orders, fleet.available.shape)

        may_be_online, base_mw = self._any(choices.may_run), fleet.roster.base_mw[:, None]

        def extreme_mw(pick: np.ufunc, mw: Floats, otherwise_mw: Floats) -> Floats:
            picked_mw = np.full(may_be_online.shape, np.nan)
            pick.at(picked_mw, plant.unit, np.where(choices.may_run, mw, np.nan))
            return np.where(may_be_online, picked_mw, otherwise_mw)

        can_start = ranges.available & np.array([(OFFLINE, c) in plant.moves for c in range(len(plant))])[:, None]
        starting_upper_mw = np.zeros(may_be_online.shape)
        np.maximum.at(starting_upper_mw, plant.unit, ranges.upper_mw * can_start)
        staged = StagedLimits(
            starting_upper_mw=starting_upper_mw,
            routed_online=choices.routed != OFFLINE,
            must_be_online=~choices.may_be_offline,
            may_be_online=may_be_online,
            highest_floor_mw=extreme_mw(np.fmax, ranges.lower_mw, base_mw),
            lowest_ceiling_mw=np.where(choices.may_be_offline, base_mw, extreme_mw(np.fmin, ranges.upper_mw, base_mw)),
        )
        # Where the run has a choice, these are the curves of the configuration that the orders lead to.
        routed_curves = ranges.bids.curves.pick(np.maximum(choices.routed, 0))
        curves = fleet.offers.curves.replaced(choices.routed != OFFLINE, routed_curves)
        return replace(
            fleet,
            offers=replace(fleet.offers, staged_curves=curves),
            lower_mw=extreme_mw(np.fmin, ranges.lower_mw, fleet.lower_mw),
            upper_mw=extreme_mw(np.fmax, ranges.upper_mw, fleet.upper_mw),
            staged=staged,
        )

    def extend(self, model: Model) -> None:
        self.model = StageModel(model, self.plant, self._ranges, self._choices)
        model.configuration_steps = self.model.steps
        plant, is_self_committed = self.plant, (self.bids.self_schedule_mw > 0) | self._ranges.is_scheduled
        model.configuration_bids = ConfigurationBids(
            plant.unit, plant.pmin_mw, plant.pmax_mw, self.bids, is_self_committed, self.model.running
        )

    def configurations(self, solution: Solution) -> Ints:
        """The number of each unit's configuration in use, or OFFLINE, `[resource, interval]`."""
        in_use = np.full(self._choices.routed.shape, OFFLINE)
        number, t = np.nonzero(solution.value(self.model.running) > 0.5)
        in_use[self.plant.unit[number], t] = number
        return in_use

    def is_chosen(self, unit: int, t: int) -> bool:
        """Whether the run had more than one configuration to choose from."""
        return bool(self._choices.may_run[self.plant.unit == unit, t].sum() > 1)

    def spells(self, solution: Solution) -> list[Spell]:
        in_use, starts_s, spells = self.configurations(solution), self.situation.horizon.starts_s, []
        for orders in self._orders:
            previous, first = orders.was, 0
            for number, stay in groupby(in_use[orders.unit].tolist()):
                intervals = slice(first, first + len(list(stay)))
                if number != OFFLINE and previous in (None, number):
                    since_s = LONG_AGO_S if previous is None else orders.since_s
                    spells.append(Spell(number, orders.came_from, since_s, intervals))
                elif number != OFFLINE:
                    spells.append(Spell(number, previous, starts_s[first], intervals))
                previous, first = number, intervals.stop
        return spells

    def amortised(self, cleared: Cleared) -> list[Amortised]:
        return [find_transitions(self.situation, cleared.inputs, self, cleared.schedule.solution)]

    def added_cost(self, cleared: Cleared) -> Floats:
        plant, choices, solution = self.plant, self._choices, cleared.schedule.solution
        output_mw, resources = cleared.output_mw[plant.unit], len(cleared.output_mw)
        pmin_mw = np.broadcast_to(plant.pmin_mw[:, None], output_mw.shape)
        cost_per_h = self.bids.curves.cost_per_h(pmin_mw, output_mw) + self.bids.min_load_cost_per_h
        running_cost = cost_per_h * (solution.value(self.model.running) > 0.5) * self.situation.horizon.step_h
        move_cost = self.model.move_cost
        if self.bids.startup_tiers:
            startup_cost = self.bids.startup_cost_after(cleared.off_s[plant.unit])
            move_cost = np.where((choices.from_ == OFFLINE)[:, None], startup_cost[choices.to], move_cost)
        moving_cost = move_cost * (solution.value(self.model.moves) > 0.5)
        return sum_by(plant.unit, running_cost, resources) + sum_by(choices.mover, moving_cost, resources)

    def award_columns(self, cleared: Cleared) -> Mapping[str, NDArray[Any]]:
        return {"configuration": texts([*self.plant.ids, None])[self.configurations(cleared.schedule.solution)]}

    def carry(self, cleared: Cleared) -> None:
        horizon, state, plant = self.situation.horizon, self.situation.state.stages, self.plant
        in_use = self.configurations(cleared.committed)
        histories = state.day_ahead if horizon.run == "DAM" else state.real_time
        for orders in self._orders:
            route = in_use[orders.unit].tolist()
            history = histories.setdefault(self.situation.roster.names[orders.unit], StageHistory())
            if not history.changes and orders.was is not None:
                history.changes.append((orders.since_s, plant.name(orders.was)))
            if horizon.run != "RTD":
                history.plan(horizon, [plant.name(number) for number in route])
            elif not history.changes or history.at(horizon.start_s)[1] != plant.name(route[0]):
                history.depart(horizon.start_s, plant.name(route[0]))
            if horizon.run == "FMM":
                history.firm_until_s = self._firm_until_s(route)

    def _firm_until_s(self, route: list[int]) -> float:
        """The end of the interval that begins with the last transition which the next run could not order in time."""
        horizon, firm_until_s = self.situation.horizon, LONG_AGO_S
        for start_s, move in zip(horizon.starts_s[1:], pairwise(route), strict=True):
            time_s = self.plant.moves.get(move, Move()).time_s
            if time_s and start_s < horizon.run_at_s + horizon.step_s + time_s:
                firm_until_s = start_s + horizon.step_s
        return firm_until_s

    def _any(self, flags: Flags) -> Flags:
        return sum_by(self.plant.unit, flags.astype(float), len(self.situation.roster)) > 0


def _likely_configuration(resource: Resource, mw: float, expected: str | None) -> str:
    """The configuration that a measured output most likely belongs to.

    That is the expected one, unless the output is outside its range and inside another's. Otherwise it is the nearest,
    and of equally near ones the lowest.
    """
    by_size = sorted(resource.configurations, key=lambda given: given.pmax_mw)
    distance_mw = {given.id: max(given.pmin_mw - mw, mw - given.pmax_mw, MW_TOLERANCE) for given in by_size}
    nearest = min(distance_mw, key=distance_mw.__getitem__)
    if expected in distance_mw and (distance_mw[expected] <= MW_TOLERANCE or distance_mw[nearest] > MW_TOLERANCE):
        return expected
    return nearest
