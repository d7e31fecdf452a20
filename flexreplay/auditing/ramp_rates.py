"""How far the log lets each resource ramp. It works in minutes of travel, apart from the market's own arithmetic."""

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.run import Run
from schemas.events import Resource

_UNLIMITED = 1e12
_BEYOND_MW = 1e6


def rampable_mw(run: Run, sign: int, from_mw: Array, minutes: Array | float) -> Array:
    """How far each resource can move up (1) or down (-1) from these outputs, at best. `[resource, interval]`."""
    minutes = np.broadcast_to(minutes, from_mw.shape)
    rates = np.array([min(max(resource.ramp_rates(sign)), _UNLIMITED) for resource in run.resources])
    mw: Array = rates[:, None] * minutes
    for row, resource in enumerate(run.resources):
        if resource.ramp_ranges:
            mw[row] = _across_ranges_mw(resource, sign, from_mw[row], minutes[row])
    return mw


def _across_ranges_mw(resource: Resource, sign: int, from_mw: Array, minutes: Array) -> Array:
    edges_mw = np.array([one.from_mw for one in resource.ramp_ranges] + [resource.ramp_ranges[-1].to_mw + _BEYOND_MW])
    edges_mw[0] -= _BEYOND_MW
    clock_min = np.append(0, np.cumsum(np.diff(edges_mw) / resource.ramp_rates(sign)))
    reached_mw = np.interp(np.interp(from_mw, edges_mw, clock_min) + sign * minutes, clock_min, edges_mw)
    return np.asarray(sign * (reached_mw - from_mw))
