"""For fast-start pricing: configurations that the market started or moved up into, within their minimum up time."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.fast_start.curves import amortisation_h
from clearing.inputs.offers import Offers
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.pricing.amortised import Amortised, is_amortising, is_free_to_move, is_ordered, start_terms
from clearing.resources.multi_stage.model import StageModel
from clearing.resources.multi_stage.plant import OFFLINE, Plant
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Spell:
    """One stay in a configuration, which may have begun before the horizon."""

    configuration: int
    previous: int | None
    """A configuration or OFFLINE; None where nobody knows."""
    since_s: float
    intervals: slice


class Stages(Protocol):
    """A run's multi-stage units. Arrays are `[configuration, interval]`."""

    plant: Plant
    bids: Offers
    lower_mw: Floats
    model: StageModel

    def spells(self, solution: Solution) -> list[Spell]: ...


def find_transitions(situation: Situation, inputs: RunInputs, stages: Stages, schedule: Solution) -> Amortised:
    plant, bids, horizon, book = stages.plant, stages.bids, inputs.horizon, situation.book
    shape = bids.has_bid.shape
    pmin_mw, pmax_mw = (np.broadcast_to(mw[:, None], shape) for mw in (plant.pmin_mw, plant.pmax_mw))
    is_free = is_free_to_move(inputs, plant.unit, bids, np.arange(shape[0]), stages.lower_mw - pmin_mw)
    slowest_s, fixed_cost_per_h, range_mw = np.full(shape, np.inf), bids.min_load_cost_per_h.copy(), np.zeros(shape)
    online: Flags = schedule.value(stages.model.online) > 0.5
    for spell in stages.spells(schedule):
        to, previous = spell.configuration, spell.previous
        move = None if previous is None else plant.moves.get((previous, to))
        if previous is None or move is None:
            continue
        unit, is_start = int(plant.unit[to]), previous == OFFLINE
        from_mw = 0.0 if is_start else plant.pmax_mw[previous]
        min_up_s = max(plant.min_up_s[to], inputs.roster.min_up_s[unit] if is_start else 0.0)
        counts = np.zeros(horizon.intervals, dtype=bool)
        counts[spell.intervals] = True
        counts &= is_free[to] & is_amortising(spell.since_s, min_up_s, horizon)
        if plant.pmax_mw[to] <= from_mw or not counts.any():
            continue
        key = inputs.roster.names[unit], str(plant.ids[to])
        if is_ordered(book, key, from_mw, spell.since_s):
            continue
        counts &= [not is_ordered(book, key, from_mw, start_s) for start_s in horizon.starts_s]
        time_s, cost = move.time_s, move.cost
        if is_start:
            time_s, startup_cost = start_terms(situation, inputs, online, unit, key, spell.since_s)
            cost += bids.startup_cost[to, spell.intervals][0] if startup_cost is None else startup_cost
        slowest_s[to, counts] = max(time_s, min_up_s)
        fixed_cost_per_h[to, counts] += cost / amortisation_h(min_up_s, horizon.step_s)
        range_mw[to, counts] = max(0.0, plant.pmin_mw[to] - from_mw)
    steps = stages.model.steps
    return Amortised(plant.unit, slowest_s, fixed_cost_per_h, bids.curves, steps, pmin_mw, pmax_mw, range_mw)
