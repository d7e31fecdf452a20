"""Units that the market started, and that are still inside their minimum up time."""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.fast_start.curves import amortisation_h
from clearing.formulation.model import Model
from clearing.inputs.offers import Curves
from clearing.inputs.situation import Situation
from clearing.pricing.amortised import Amortised, entered_s, is_amortising, is_free_to_move, is_ordered, start_terms


def find_starts(situation: Situation, model: Model, online: Flags, longest_s: float) -> Amortised:
    """Of the units that are no slower than `longest_s`."""
    inputs, roster = model.inputs, model.inputs.roster
    horizon, fleet, offers = inputs.horizon, inputs.fleet, inputs.fleet.offers
    slowest_s = np.maximum(roster.startup_s, roster.min_up_s)
    generates = (roster.pmin_mw >= 0) & (roster.pmax_mw > 0) & ~roster.is_staged
    units = np.flatnonzero(fleet.committable & generates & (slowest_s <= longest_s + 1e-6) & online.any(axis=1))
    pmin_mw, pmax_mw, min_up_s, slowest_s = (
        np.repeat(values[units, None], horizon.intervals, axis=1)
        for values in (roster.pmin_mw, roster.pmax_mw, roster.min_up_s, slowest_s)
    )
    since_s = entered_s(online[units], _online_since_s(situation, model)[units], horizon)
    counts = online[units] & is_amortising(since_s, min_up_s, horizon)
    counts &= is_free_to_move(inputs, units, offers, units, fleet.lower_mw[units] - pmin_mw)
    counts &= (offers.scheduled_online[units] != 1) & (fleet.ordered_online[units] != 1)
    startup_cost = offers.startup_cost[units]
    for row, start_s in sorted({(row, since_s[row, t]) for row, t in np.argwhere(counts).tolist()}):
        name, spell = roster.names[units[row]], since_s[row] == start_s
        counts[row, spell] &= not is_ordered(situation.book, (name,), 0.0, start_s)
        startup_s, cost = start_terms(situation, inputs, online, units[row], (name,), start_s)
        slowest_s[row, spell] = np.maximum(startup_s, min_up_s[row, spell])
        if cost is not None:
            startup_cost[row, spell] = cost
    return Amortised(
        resource=units,
        slowest_s=np.where(counts, slowest_s, np.inf),
        fixed_cost_per_h=offers.min_load_cost_per_h[units] + startup_cost / amortisation_h(min_up_s, horizon.step_s),
        curves=Curves(offers.curves.ends_mw[units], offers.curves.price[units]),
        steps=[step[units] for step in model.energy.steps],
        pmin_mw=pmin_mw,
        pmax_mw=pmax_mw,
        range_mw=pmin_mw,
    )


def _online_since_s(situation: Situation, model: Model) -> Floats:
    """By resource, when it started if it is online in the first interval. Long ago where nobody knows."""
    given = model.inputs.commitment
    return np.where(given.was_online == 0, situation.horizon.start_s, given.since_s)
