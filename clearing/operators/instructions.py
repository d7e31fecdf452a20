"""What an operator's orders ask of one resource in each interval, with the ramp that leads up to them."""

import math
from dataclasses import dataclass

import numpy as np

from clearing.book.spans import Spans
from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from schemas.operations import ExceptionalDispatch


@dataclass(frozen=True)
class Instruction:
    """One resource's orders, as arrays by interval."""

    low_mw: Floats
    high_mw: Floats
    online: Floats
    """1, 0, or NaN for either."""
    ready_s: Floats
    """When the start that this interval calls for can be over."""
    first_ready_s: float
    """When the first order that commits the unit has it online; infinite if none does."""

    @property
    def holds(self) -> Flags:
        return np.isfinite(self.low_mw) | np.isfinite(self.high_mw)


def instruction(spans: Spans[ExceptionalDispatch], unit: int, fleet: Fleet, situation: Situation) -> Instruction:
    horizon, roster = situation.horizon, fleet.roster
    starts_s, ramp = horizon.edges_s[:-1], fleet.ramp.of(np.full(horizon.intervals, unit)).at_slowest_configuration()
    pmin_mw, pmax_mw, base_mw = roster.pmin_mw[unit], roster.pmax_mw[unit], roster.base_mw[unit]
    low_mw, high_mw, online = (np.full(horizon.intervals, blank) for blank in (-math.inf, math.inf, math.nan))
    ready_s, first_ready_s = np.full(horizon.intervals, math.inf), math.inf
    # Latest first, so that an order in force wins over the approach to a later one.
    for start_s, end_s, order in reversed(list(spans.after(min(horizon.run_at_s, horizon.start_s)))):
        if order.cancelled:
            continue
        commitment = commitment_of(order, pmin_mw, pmax_mw)
        known_s = situation.state.operations.ready_s.get(order.resource, math.inf)
        status, order_s = situation.state.status.get(order.resource), order.at.timestamp()
        started_s = min(known_s, order_s + roster.startup_s_from(unit, status, order_s))
        if commitment == 1:
            first_ready_s = max(started_s, start_s)
        steps_before = np.ceil((start_s - starts_s) / horizon.step_s)
        if starts_s[0] + max(steps_before[0], 0) * horizon.step_s >= end_s:
            continue  # no interval starts inside it
        floor_mw, ceiling_mw = np.clip(order.range_mw, pmin_mw, pmax_mw)
        is_before, inside = steps_before > 0, (steps_before <= 0) & (starts_s < end_s)
        # A unit that glides has ramped down one interval before it stops.
        glides = commitment == 0 and fleet.glides_to_stop[unit]
        steps, last_mw = np.maximum(steps_before - glides, 0), fleet.stop_from_mw[unit] if glides else ceiling_mw
        least_mw = ramp.origin_mw(1, np.full_like(steps, floor_mw), steps)
        most_mw = ramp.origin_mw(-1, np.full_like(steps, last_mw), steps)
        rises = is_before & (least_mw > pmin_mw + MW_TOLERANCE)
        falls = is_before & (most_mw < pmax_mw - MW_TOLERANCE)
        low_mw[rises], high_mw[falls] = np.maximum(low_mw, least_mw)[rises], np.minimum(high_mw, most_mw)[falls]
        leads_up = (rises & (low_mw > base_mw)) | (falls & (high_mw < base_mw))
        online[leads_up], ready_s[leads_up | inside] = 1, started_s
        low_mw[inside], high_mw[inside], online[inside] = floor_mw, ceiling_mw, commitment
    return Instruction(low_mw, high_mw, online, ready_s, first_ready_s)


def commitment_of(order: ExceptionalDispatch, pmin_mw: float, pmax_mw: float) -> float:
    """1 if the order rules out 0 MW, 0 if it rules out all other output, and otherwise NaN."""
    low_mw, high_mw = order.range_mw
    if low_mw > 0 or high_mw < 0:
        return 1
    low_mw, high_mw = max(low_mw, pmin_mw), min(high_mw, pmax_mw)
    return 0 if low_mw > high_mw or low_mw == high_mw == 0 else math.nan
