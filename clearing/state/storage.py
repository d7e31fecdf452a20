"""The energy levels that one run leaves for the next: a state of charge, or the MWh used of a daily limit."""

from dataclasses import dataclass, field

import numpy as np

from clearing.core.arrays import Floats, pack, unpack
from clearing.core.horizon import Horizon


@dataclass(frozen=True)
class Track:
    """One resource's level over a run's horizon. A daily level drops at midnight, so intervals keep both ends."""

    start_s: int
    step_s: int
    binding_end_s: int
    end_s: int
    packed: str

    @classmethod
    def of(cls, horizon: Horizon, opening_mwh: Floats, closing_mwh: Floats, price: Floats) -> "Track":
        packed = pack(np.stack((opening_mwh, closing_mwh, price)))
        return cls(horizon.start_s, horizon.step_s, horizon.binding_end_s, horizon.end_s, packed)

    def level_mwh(self, time_s: float) -> float:
        """Return the level just before this time. Outside the horizon, return the level at its nearer end."""
        position = (min(max(time_s, self.start_s), self.end_s) - self.start_s) / self.step_s
        t = max(0, int(np.ceil(position)) - 1)
        opening_mwh, closing_mwh, _ = unpack(self.packed).reshape(3, -1)[:, t].tolist()
        return closing_mwh - (closing_mwh - opening_mwh) * (t + 1 - position)

    def highest_price(self, from_s: int, to_s: int) -> float:
        """Return the highest price in the intervals that touch this span, and at least 0."""
        first, stop = max(0, (from_s - self.start_s) // self.step_s), max(0, -((self.start_s - to_s) // self.step_s))
        return float(unpack(self.packed).reshape(3, -1)[2, first:stop].max(initial=0))


@dataclass
class Ledger:
    """All that is known of one resource's level."""

    real_time: dict[str, Track] = field(default_factory=dict)
    """The latest track of each real-time run."""
    plans: list[Track] = field(default_factory=list)
    """The tracks of the day-ahead runs, in order."""
    measured_mwh: dict[str, float] = field(default_factory=dict)
    """By run, the telemetry that it has not yet started from."""
    day_end_mwh: float | None = None
    """The level that the first day-ahead run began with."""
    is_measured: bool = False
    """Whether telemetry has ever given its level."""

    def plan_at(self, time_s: int) -> Track | None:
        """Return the latest plan that covers the moment just before this time."""
        return next((plan for plan in reversed(self.plans) if plan.start_s < time_s <= plan.end_s), None)

    def record(self, horizon: Horizon, track: Track) -> None:
        self.measured_mwh.pop(horizon.run, None)
        if horizon.run == "DAM":
            self.plans.append(track)
            return
        self.real_time[horizon.run] = track
        if horizon.run == "RTD":
            self.measured_mwh.clear()  # this track carries the measurement forward


@dataclass
class StorageState:
    stored: dict[str, Ledger] = field(default_factory=dict)
    used: dict[str, Ledger] = field(default_factory=dict)

    def forget_before(self, time_s: float) -> None:
        for ledger in (*self.stored.values(), *self.used.values()):
            ledger.plans = [plan for plan in ledger.plans if plan.end_s > time_s]
