"""What short-term unit commitment (STUC) leaves for the fifteen-minute market (FMM) and real-time dispatch."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class OnlineSpan:
    start_s: int
    end_s: int
    configuration: str | None = None
    """Of a multi-stage unit; None leaves it open."""


@dataclass
class ShortTermState:
    due_s: int = 0
    """The binding interval of the FMM run that the next STUC comes before."""
    orders: dict[str, list[OnlineSpan]] = field(default_factory=dict)
    """By resource, when it must be online. No run takes these back."""
    needs: dict[str, list[OnlineSpan]] = field(default_factory=dict)
    """By resource that is slow to return, when the last STUC had it online. FMM leaves it able to be there."""

    def configuration_at(self, name: str, time_s: int) -> str | None:
        """Return the configuration that is ordered for this time, if one is."""
        spans = reversed(self.orders.get(name, ()))
        return next((one.configuration for one in spans if one.start_s <= time_s < one.end_s), None)

    def wanted_after(self, name: str, time_s: int) -> list[OnlineSpan]:
        """Return the orders and needs that go on past this time."""
        return [span for span in (*self.orders.get(name, ()), *self.needs.get(name, ())) if span.end_s > time_s]

    def note_trip(self, name: str) -> None:
        """A unit that has tripped cannot finish the transitions that it was ordered to make."""
        if name in self.orders:
            self.orders[name] = [span for span in self.orders[name] if span.configuration is None]

    def forget_before(self, time_s: float) -> None:
        self.orders, self.needs = (
            {name: kept for name, spans in by_name.items() if (kept := [one for one in spans if one.end_s > time_s])}
            for by_name in (self.orders, self.needs)
        )
