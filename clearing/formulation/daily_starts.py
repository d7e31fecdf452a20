"""The limit on starts in a trade day.

    starts in the day + (1 - online[last interval]) if a schedule then needs it online + spare  ==  starts allowed

B would start for each peak of 150 MW, and stop between them. With one start a day it stays online at its minimum:

>>> from clearing.examples import clear, load, unit
>>> b = unit("B", 100, bid=50, mw=0, pmin_mw=40, min_load_cost=2000, max_starts_per_day=1)
>>> clear(unit("A", 100, bid=20), b, load(150, 80, 150, step_min=15))("awards", "mw", resource="B", run="FMM")
[50.0, 40.0, 50.0]
"""

import numpy as np

from clearing.inputs.daily_starts import DailyStarts
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program


def limit_daily_starts(program: Program, limits: DailyStarts, start: Linear, online: Linear) -> Linear:
    """Return the starts that are left unused on each interval's day, `[limited unit, interval]`."""
    start, online, last_of_day = start[limits.units], online[limits.units], limits.last_of_day
    intervals = np.arange(len(last_of_day))
    used = start + (1 - online) * (limits.is_due_at_end[:, None] & (intervals == intervals[-1]))
    for age in intervals[1:].tolist():
        used += start.earlier(age) * (shifted(last_of_day, age, -1) == last_of_day)
    ends_day = np.tile(intervals == last_of_day, (len(limits.units), 1))
    spare = program.variables("spare starts", ends_day)
    program.constrain("starts a day", ends_day, used + spare == limits.allowed)
    return spare[:, last_of_day]
