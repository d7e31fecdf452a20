"""A unit's commitment status: when it has been online, and when it is planned to be."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from clearing.core.horizon import DAY_S, Horizon

LONG_AGO_S = -1e12


@dataclass
class UnitStatus:
    """`switches` are (time, online), alternating. The first also stands for all time before it."""

    switches: list[tuple[float, bool]] = field(default_factory=list)
    planned_until_s: float = LONG_AGO_S
    ordered_start_s: float | None = None
    """The time of a start-up that is binding, because no later run could order it in time."""
    restart_s: float = LONG_AGO_S
    """The soonest that the unit can return, after telemetry showed it offline while it was scheduled online."""
    forced_off: bool = False
    """An outage stopped it. Where no run decides commitment, it returns when the outage ends."""
    past_starts: list[tuple[float, float]] = field(default_factory=list)
    """Recent starts that `switches` no longer tells in full, each with the time of the stop before it."""

    @classmethod
    def since(cls, since_s: float, online: bool) -> "UnitStatus":
        """A unit that entered this status at this time, and has no plan."""
        return cls([(LONG_AGO_S, not online), (since_s, online)] if since_s > LONG_AGO_S else [(LONG_AGO_S, online)])

    def at(self, time_s: float) -> tuple[float, bool]:
        """Return when the unit entered the status that it has at this time, and whether that status is online."""
        return self.switches[max(0, bisect_right(self.switches, (time_s, True)) - 1)]

    def starts(self) -> dict[float, float]:
        """Return the times of its known and planned starts, each with the time of the stop before it."""
        steps = pairwise([(LONG_AGO_S, False), *self.switches])
        listed = {at_s: stopped_s for (stopped_s, _), (at_s, online) in steps if online and at_s > LONG_AGO_S}
        return listed | dict(self.past_starts)

    def stopped_before_s(self, start_s: float) -> float:
        """Return when the stop began that a start at this time ends, whether or not that start is planned."""
        if (stopped_s := self.starts().get(start_s)) is not None or not self.switches:
            return LONG_AGO_S if stopped_s is None else stopped_s
        since_s, online = self.at(start_s)
        return start_s if online else since_s

    def switch(self, time_s: float, online: bool) -> None:
        """Set the status from this time on, and drop later plans."""
        self.switches = [switch for switch in self.switches if switch[0] < time_s]
        if not self.switches:
            self.switches.append((LONG_AGO_S, online))
        elif self.switches[-1][1] != online:
            self.switches.append((time_s, online))

    def hold(self, start_s: float, end_s: float, online: bool) -> None:
        """Set the status for this span, after which the plan goes on."""
        later = [(end_s, self.at(end_s)[1]), *(switch for switch in self.switches if switch[0] > end_s)]
        for switch in [(start_s, online), *later]:
            self.switch(*switch)

    def plan(self, horizon: Horizon, online: Sequence[bool]) -> None:
        for index, start_s in enumerate(horizon.starts_s):
            if index == 0 or online[index] != online[index - 1]:
                self.switch(start_s, online[index])
        self.planned_until_s = horizon.end_s

    def observe(self, time_s: float, online: bool, since_s: float | None) -> None:
        """Take in a measurement. One that agrees with the plan, and gives no time, leaves the timers running."""
        self.forced_off = self.forced_off and not online
        agrees = bool(self.switches) and self.at(time_s)[1] == online
        if agrees and since_s is None:
            return
        if online:
            self.restart_s = LONG_AGO_S
        if self.switches:
            self._keep_starts(time_s, online, since_s)
        later = [switch for switch in self.switches if switch[0] > max(time_s, since_s or time_s)]
        self.switches = [(LONG_AGO_S if since_s is None else since_s, online)]
        for switch in later:
            self.switch(*switch)

    def _keep_starts(self, time_s: float, online: bool, since_s: float | None) -> None:
        """Keep the starts that a measurement leaves standing. One that it only dates anew stays one start."""
        (planned_s, was_online), starts = self.at(time_s), self.starts()
        stopped_s = starts.pop(planned_s, LONG_AGO_S) if online and was_online else planned_s
        until_s = time_s if since_s is None else since_s
        self.past_starts = sorted(start for start in starts.items() if start[0] < until_s)
        if online and since_s is not None and stopped_s < since_s:
            self.past_starts.append((since_s, stopped_s))

    def forget_before(self, time_s: float) -> None:
        if (first := bisect_right(self.switches, (time_s, True)) - 1) > 0:
            kept_s = self.switches[first][0]
            self.past_starts = sorted(one for one in self.starts().items() if kept_s - 2 * DAY_S < one[0] <= kept_s)
            del self.switches[:first]
        elif self.past_starts:  # frequent telemetry leaves only one switch, and adds every start here
            since_s = self.switches[0][0]
            kept_s = since_s if LONG_AGO_S < since_s < time_s else time_s
            self.past_starts = [one for one in self.past_starts if one[0] > kept_s - 2 * DAY_S]
