"""Hot, warm and cold starts: a start-up cost or time that rises in tiers with the time that a unit has been offline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clearing.core.arrays import Floats
from schemas.event import Steps


@dataclass(frozen=True)
class Tiers:
    """Arrays are `[..., tier]`, hottest first. A tier holds from its time offline up to the next tier's."""

    from_off_s: Floats
    """0 for the hottest tier, and infinite for one that only fills the array."""
    value: Floats

    @classmethod
    def of(cls, items: Sequence[tuple[Steps, float]], scale: float = 1) -> "Tiers":
        """Each item is its hot tiers as [under minutes offline, value], and its cold value."""
        count = 1 + max((len(hot) for hot, _ in items), default=0)
        from_off_min, value = np.full((2, len(items), count), np.inf)
        from_off_min[:, 0], value[:] = 0, np.array([cold for _, cold in items])[:, None]
        for row, (hot, _) in enumerate(items):
            if hot:
                from_off_min[row, 1 : len(hot) + 1], value[row, : len(hot)] = zip(*hot, strict=True)
        return cls(from_off_min * 60, value * scale)

    def __getitem__(self, cells: Any) -> "Tiers":
        return Tiers(self.from_off_s[cells], self.value[cells])

    @property
    def count(self) -> int:
        return int(self.value.shape[-1])

    @property
    def until_off_s(self) -> Floats:
        return np.concatenate((self.from_off_s[..., 1:], np.full_like(self.from_off_s[..., :1], np.inf)), axis=-1)

    def after(self, off_s: ArrayLike) -> Floats:
        """The value after this time offline.

        >>> Tiers.of([(((120, 100), (480, 400)), 900)])[0].after(np.array([60, 119, 120, 480]) * 60).tolist()
        [100.0, 100.0, 400.0, 900.0]
        """
        is_reached = self.from_off_s <= np.maximum(off_s, 0)[..., None]
        return np.asarray(np.where(is_reached, self.value, 0.0).max(axis=-1))


def notice_s(startup_times: Tiers, off_s: ArrayLike) -> Floats:
    """How long ahead a start must be ordered, if it is to end a stop of `off_s`. This is its start-up time.

    A unit cools until the order is given. This one takes 10 minutes, or 60 once it has been offline for 120. To be
    online 150 minutes after its stop, it must be ordered just before it turns cold, which is 30 minutes ahead:

    >>> times = Tiers.of([(((120, 10),), 60)], scale=60)[0]
    >>> (notice_s(times, np.array([100, 150, 300]) * 60) // 60).tolist()
    [10.0, 30.0, 60.0]
    """
    last_hot_s = startup_times.until_off_s - 1
    return np.asarray(np.maximum(startup_times.value, np.asarray(off_s)[..., None] - last_hot_s).min(axis=-1))
