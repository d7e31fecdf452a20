"""Which configuration each multi-stage generator (MSG) has been in, and is planned to be in."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

from clearing.core.horizon import Horizon
from clearing.state.status import LONG_AGO_S


@dataclass
class StageHistory:
    """`changes` are (time, configuration), with None for offline. The first also stands for all time before it."""

    changes: list[tuple[float, str | None]] = field(default_factory=list)
    planned_until_s: float = LONG_AGO_S
    firm_until_s: float = LONG_AGO_S
    """Up to here the plan leads to a transition that is under way, so no run may take it back."""

    def index_at(self, time_s: float) -> int:
        return max(0, bisect_right(self.changes, time_s, key=lambda change: change[0]) - 1)

    def at(self, time_s: float) -> tuple[float, str | None]:
        """Return when the unit entered the configuration that it has at this time, and that configuration."""
        return self.changes[self.index_at(time_s)]

    def change(self, time_s: float, configuration: str | None) -> None:
        """Put the unit in this configuration from this time on, and drop later plans."""
        self.changes = [change for change in self.changes if change[0] < time_s]
        if not self.changes:
            self.changes.append((LONG_AGO_S, configuration))
        elif self.changes[-1][1] != configuration:
            self.changes.append((time_s, configuration))

    def plan(self, horizon: Horizon, configurations: Sequence[str | None]) -> None:
        for start_s, configuration in zip(horizon.starts_s, configurations, strict=True):
            self.change(start_s, configuration)
        self.planned_until_s = horizon.end_s

    def depart(self, time_s: float, configuration: str | None) -> None:
        """Change configuration against the plan, which is then void."""
        self.change(time_s, configuration)
        self.planned_until_s = self.firm_until_s = LONG_AGO_S

    def observe(self, time_s: float, configuration: str | None, since_s: float | None) -> None:
        """Take in a measurement. One that agrees with the plan leaves it standing."""
        if not self.changes or self.at(time_s)[1] != configuration:
            self.changes = [(LONG_AGO_S if since_s is None else since_s, configuration)]
            self.planned_until_s = self.firm_until_s = LONG_AGO_S
        elif since_s is not None:
            index = self.index_at(time_s)
            earlier = [change for change in self.changes[:index] if change[0] < since_s][-1:]
            earlier = [change for change in earlier if change[1] != configuration]
            later = [change for change in self.changes[index + 1 :] if change[0] > since_s]
            self.changes = [*earlier, (since_s, configuration), *later]

    def forget_before(self, time_s: float) -> None:
        del self.changes[: max(0, self.index_at(time_s) - 1)]  # fast-start pricing asks where it came from


@dataclass
class StagesState:
    real_time: dict[str, StageHistory] = field(default_factory=dict)
    day_ahead: dict[str, StageHistory] = field(default_factory=dict)

    def forget_before(self, time_s: float) -> None:
        for history in (*self.real_time.values(), *self.day_ahead.values()):
            history.forget_before(time_s)
