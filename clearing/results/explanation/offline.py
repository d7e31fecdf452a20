"""Why a unit that is available is offline."""

import numpy as np

from clearing.hooks.cleared import Cleared


def why_offline(cleared: Cleared, unit: int, t: int) -> tuple[str, str]:
    """The first reason that applies, and words that follow the unit's name."""
    inputs = cleared.inputs
    roster, horizon, off_s = inputs.roster, inputs.horizon, float(cleared.off_s[unit, t])
    if inputs.fleet.ordered_online[unit, t] == 0:
        return "ordered off", "is ordered to be offline"
    if off_s < (min_down_min := roster.resources[unit].min_down_min) * 60:
        return "minimum down time", f"has been offline for {off_s / 60:g} of its minimum {min_down_min:g} min"
    if _has_no_start_left(cleared, unit, t):
        return "daily start limit", f"has no start to spare of its {roster.max_starts_per_day[unit]:g} a day"
    notice_s = horizon.starts_s[t] - horizon.run_at_s
    startup_s = float(roster.startup_times[unit].after(max(0.0, off_s - notice_s)))
    if startup_s > notice_s:
        return "start-up time", f"needs {startup_s / 60:g} min to start, and the run is {notice_s / 60:g} min ahead"
    if horizon.run == "RTD":
        return "not committed", "was not committed by an earlier run, and RTD starts no units"
    return "not committed", "was not committed"


def _has_no_start_left(cleared: Cleared, unit: int, t: int) -> bool:
    daily = cleared.inputs.commitment.daily_starts
    if daily is None or unit not in daily.units:
        return False
    online = np.append(cleared.inputs.commitment.was_online[unit] != 0, cleared.online[unit])
    starts = (online[1:] & ~online[:-1] & (daily.last_of_day == daily.last_of_day[t])).sum()
    return bool(starts >= daily.allowed[daily.units == unit][0, t])
