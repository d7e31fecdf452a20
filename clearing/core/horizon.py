"""The intervals that one run looks at, and the local calendar that names them."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property

import numpy as np

from clearing.core.arrays import Ints
from schemas.base import RunKind

HOUR_S = 3600
DAY_S = 86_400
RTD_STEP_S = 300
FMM_STEP_S = 900


@dataclass(frozen=True)
class Horizon:
    """`buffer` intervals that an earlier run decided, then the `binding` ones, then advisory ones up to `intervals`."""

    run: RunKind
    run_at_s: int
    start_s: int
    step_s: int
    intervals: int
    buffer: int = 0
    binding: int = 1
    is_test: bool = False
    """A sufficiency test, which looks at a horizon and clears nothing."""
    hour_offset_s: int = 0
    """Of a day-ahead run: how far past UTC's hours the local ones begin."""

    @cached_property
    def edges_s(self) -> Ints:
        return self.start_s + self.step_s * np.arange(self.intervals + 1)

    @cached_property
    def starts_s(self) -> list[int]:
        return self.edges_s[:-1].tolist()

    @cached_property
    def bid_times_s(self) -> list[int]:
        """When each interval's bids are read. Day-ahead bids are hourly, whatever the step."""
        if self.run != "DAM":
            return self.starts_s
        return [max(self.start_s, at_s - (at_s - self.hour_offset_s) % HOUR_S) for at_s in self.starts_s]

    @property
    def binding_intervals(self) -> range:
        return range(self.buffer, self.buffer + self.binding)

    @property
    def binding_start_s(self) -> int:
        return self.start_s + self.buffer * self.step_s

    @property
    def binding_end_s(self) -> int:
        return self.binding_start_s + self.binding * self.step_s

    @property
    def end_s(self) -> int:
        return self.start_s + self.intervals * self.step_s

    @property
    def step_h(self) -> float:
        return self.step_s / HOUR_S

    def touched(self, start_s: float, end_s: float) -> slice:
        """The intervals that share any moment with this span."""
        first = max(0.0, (start_s - self.start_s) / self.step_s)
        last = min(self.intervals, max(0.0, (end_s - self.start_s) / self.step_s))
        return slice(math.floor(first), math.ceil(last))

    def nearest_of(self, start_s: int, intervals: int) -> Ints:
        """For each interval, the nearest one of an earlier horizon with the same step."""
        return np.clip((self.edges_s[:-1] - start_s) // self.step_s, 0, intervals - 1)

    def cut(self, first: int, stop: int) -> "Horizon":
        """Only the intervals from `first` up to `stop`."""
        buffer = max(0, self.buffer - first)
        binding = min(self.buffer + self.binding, stop) - first - buffer
        start_s = self.start_s + first * self.step_s
        return replace(self, start_s=start_s, intervals=stop - first, buffer=buffer, binding=binding)


def round_up(time_s: float, step_s: int) -> int:
    return math.ceil(time_s / step_s) * step_s


def local(time_s: float, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(time_s, UTC).astimezone(zone)


def local_hour_s(day: date, hour: int, zone: tzinfo) -> int:
    """When this hour of this local day begins."""
    return int(datetime(day.year, day.month, day.day, hour, tzinfo=zone).timestamp())


def past_the_hour_s(time_s: float, zone: tzinfo) -> float:
    moment = local(time_s, zone)
    return moment.minute * 60 + moment.second + time_s % 1


def trade_hour(time_s: int, zone: tzinfo) -> tuple[date, int]:
    """Trade date and hour ending. As in CAISO's reports, autumn runs 1, 2, 25, 3 and spring 1, 2, 4."""
    moment = local(time_s, zone)
    return moment.date(), 25 if moment.fold else moment.hour + 1
