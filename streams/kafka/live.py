"""What the service decides by the wall clock."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from clearing.core.horizon import FMM_STEP_S, RTD_STEP_S
from schemas.settings import Settings

PRESENT_S = 60
"""A record whose `at` is this near to the time when it was sent is stamped with the present."""
_BACKLOG_S = 86_400
_BREAK_S = 5


@dataclass(frozen=True)
class Timing:
    grace_s: float | None = None
    """How long a silent topic may hold a market back. None: for ever."""
    overrun_s: float = 60.0
    """A solve that takes longer is reported. It is never cut short."""


DEFAULT_TIMING = Timing()


class TopicEnd(NamedTuple):
    """A partition's end offset, as the broker reported it at this wall-clock time."""

    offset: int
    at_s: float


def is_present(at_s: float, sent_s: float, now_s: float) -> bool:
    # Some producers give a record its event's time, so an old record's own time proves nothing.
    return abs(at_s - sent_s) <= PRESENT_S and -PRESENT_S <= now_s - sent_s <= _BACKLOG_S


def last_run_s(time_s: float, settings: Settings) -> int:
    """The last moment, up to this one, at which a run could start."""
    cycles = [(RTD_STEP_S, round(settings.rtd.lead_min * 60)), (FMM_STEP_S, round(settings.fmm.lead_min * 60))]
    if settings.day_ahead.design != "none":
        cycles.append((FMM_STEP_S, 0))  # a local hour, in any time zone
    return max(math.floor((time_s + lead_s) / step_s) * step_s - lead_s for step_s, lead_s in cycles)


class Hearing:
    """Up to what wall time one topic has been read. Silence is measured by this, so a backlog is never silence."""

    def __init__(self, grace_s: float) -> None:
        self._grace_s = grace_s
        self._since_s = self._told_s = self._read_s = -math.inf
        self._goal: TopicEnd | None = None

    def heard_s(self, end: TopicEnd | None, read_to: int) -> float:
        if end is not None:
            if end.at_s - self._told_s > _BREAK_S:
                self._since_s = end.at_s  # if the broker was away, producers get their grace to come back too
            self._told_s = end.at_s
        # A busy topic's end keeps moving, so one end is kept as the goal until it is reached.
        for goal in (self._goal, end):
            if goal is not None and goal.offset <= read_to:
                self._read_s, self._goal = goal.at_s, None
            elif self._goal is None:
                self._goal = goal
        return self._read_s if self._read_s >= self._since_s + self._grace_s else -math.inf


class Silence:
    """Decides how far a market may go without silent topics: those whose clocks have lagged for the grace period."""

    def __init__(self, grace_s: float) -> None:
        self.grace_s = grace_s
        self._behind: dict[str, tuple[int, float]] = {}  # a topic's clock, and when it was first seen to lag there
        self._proposal: tuple[int, float] | None = None  # a clock, and the wall time to which all must be read first

    def passable_us(
        self, clocks_us: Mapping[str, int], heard_s: Mapping[str, float], now_s: float, present: bool
    ) -> int | None:
        """Return the lowest clock of the active topics, once the silent topics have been read since it arrived."""
        silent = self._silent(clocks_us, heard_s, now_s)
        passable_us = None
        if self._proposal:
            clock_us, wait_s = self._proposal
            passed = {topic for topic in clocks_us if clocks_us[topic] < clock_us}
            if not passed <= silent:
                self._proposal = None
            elif all(heard_s[topic] >= wait_s for topic in passed):
                passable_us, self._proposal = clock_us, None
        if silent and not self._proposal:
            clock_us = min(clocks_us[topic] for topic in clocks_us.keys() - silent)
            if not present:
                self._proposal = clock_us, now_s
            elif clock_us / 1e6 <= now_s + PRESENT_S:  # one topic's promise for tomorrow must not carry the others
                self._proposal = clock_us, max(now_s, clock_us / 1e6 + self.grace_s)
        return passable_us

    def _silent(self, clocks_us: Mapping[str, int], heard_s: Mapping[str, float], now_s: float) -> set[str]:
        highest_us, before = max(clocks_us.values()), self._behind
        self._behind = {
            topic: before[topic] if topic in before and before[topic][0] == clock_us else (clock_us, now_s)
            for topic, clock_us in clocks_us.items()
            if clock_us < highest_us
        }
        return {topic for topic, (_, since_s) in self._behind.items() if heard_s[topic] >= since_s + self.grace_s}


def follows_the_present(present_topics: Iterable[str], clocked_topics: Iterable[str]) -> bool:
    """Whether the market is live. The topics vote, so one event stamped today does not make a replay live."""
    present = set(present_topics)
    return len(present) >= max(1, len(set(clocked_topics) - present))
