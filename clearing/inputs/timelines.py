"""The statuses of many units as arrays."""

import math
from collections.abc import Sequence

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.state.status import LONG_AGO_S, UnitStatus

_UNKNOWN = UnitStatus([(LONG_AGO_S, False)])


class Timelines:
    """By unit. One with no status has been offline for ever, and has no plan."""

    def __init__(self, statuses: Sequence[UnitStatus | None]) -> None:
        self.is_known = np.array([status is not None for status in statuses], dtype=bool)
        filled = [status or _UNKNOWN for status in statuses]
        self.planned_until_s = np.array([status.planned_until_s for status in filled], dtype=float)
        counts = np.array([len(status.switches) for status in filled], dtype=np.int64)
        is_switch = np.arange(counts.max(initial=1)) < counts[:, None]
        self._times_s, self._online = np.full(is_switch.shape, math.inf), np.zeros_like(is_switch)
        self._times_s[is_switch] = [at_s for status in filled for at_s, _ in status.switches]
        self._online[is_switch] = [online for status in filled for _, online in status.switches]
        self._statuses = filled

    @property
    def ordered_start_s(self) -> Floats:
        return np.array([status.ordered_start_s for status in self._statuses], dtype=float)

    @property
    def restart_s(self) -> Floats:
        return np.array([status.restart_s for status in self._statuses], dtype=float)

    @property
    def forced_off(self) -> Flags:
        return np.array([status.forced_off for status in self._statuses], dtype=bool)

    def at(self, times_s: Floats) -> tuple[Floats, Flags]:
        """`UnitStatus.at`, `[unit, time]`."""
        cells = np.arange(len(self._online))[:, None], (self._times_s[:, 1:, None] <= times_s).sum(axis=1)
        return self._times_s[cells], self._online[cells]

    def next_stop_s(self, time_s: float) -> Floats:
        """The first from this time on; infinite for none."""
        return np.where((self._times_s >= time_s) & ~self._online, self._times_s, math.inf).min(axis=1)
