"""Time as five-minute steps since 1970, and California's days in those steps."""

from datetime import UTC, date, datetime, time

import numpy as np
from numpy.typing import NDArray

from streams.sources.reading.local_time import PACIFIC

Steps = NDArray[np.int64]
Values = NDArray[np.float64]

STEP_MIN, STEP_S = 5, 300
QUARTER, HOUR, DAY = 3, 12, 288


def step_at(when: datetime) -> int:
    return int(when.timestamp()) // STEP_S


def moment(step: int) -> datetime:
    return datetime.fromtimestamp(step * STEP_S, UTC)


def local(step: int) -> datetime:
    return moment(step).astimezone(PACIFIC)


def midnight(day: date) -> int:
    return step_at(datetime.combine(day, time(), PACIFIC))


def stretches(holds: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and end of each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
