"""What operators' actions and fixed schedules leave for later runs: held dispatch, hourly blocks and commitments."""

from dataclasses import dataclass, field, replace

from clearing.state.status import UnitStatus


@dataclass
class OperationsState:
    quarter_mw: dict[int, dict[str, float]] = field(default_factory=dict)
    """By quarter, the fifteen-minute market's dispatch of the resources that cannot follow five-minute dispatch."""
    day_ahead_mw: dict[int, dict[str, float]] = field(default_factory=dict)
    """By quarter, the day-ahead run's dispatch of those resources."""
    block_mw: dict[int, dict[str, float | None]] = field(default_factory=dict)
    """By quarter, the hourly blocks that are fixed. None is offline."""
    ready_s: dict[str, float] = field(default_factory=dict)
    """When a unit that an operator has committed can be online. Revising the order does not begin its start again."""
    released_s: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """The spans for which the day-ahead run had a unit online towards a minimum online constraint."""

    def without_minimum_online(self, name: str, day_ahead: UnitStatus | None) -> UnitStatus | None:
        """Return the day-ahead commitment that binds a fast unit in real time, less its minimum online spans."""
        if day_ahead is None or name not in self.released_s:
            return day_ahead
        kept = replace(day_ahead, switches=list(day_ahead.switches))
        for start_s, end_s in self.released_s[name]:
            kept.hold(start_s, end_s, False)
        return kept

    def forget_before(self, time_s: float) -> None:
        for by_quarter in (self.quarter_mw, self.day_ahead_mw, self.block_mw):
            for start_s in [start_s for start_s in by_quarter if start_s < time_s]:
                del by_quarter[start_s]
        self.released_s = {
            name: left for name, spans in self.released_s.items() if (left := [s for s in spans if s[1] > time_s])
        }
