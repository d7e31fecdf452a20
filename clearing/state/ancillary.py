"""The ancillary service awards and requirements that one run leaves for later runs."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReservePlan:
    """What a run bought for one interval. Both mappings are by product, and leave out zeros."""

    start_s: int
    end_s: int
    award_mw: dict[str, dict[str, float]]
    """The awards by product, then by resource."""
    required_mw: dict[str, dict[str, float]]
    """The requirements by product, then by area."""


@dataclass
class ReservesState:
    plans: dict[str, list[ReservePlan]] = field(default_factory=dict)
    """By run: the day-ahead market's binding intervals, and the fifteen-minute market's latest for each quarter."""

    def at(self, run: str, time_s: int) -> ReservePlan | None:
        return next((plan for plan in self.plans.get(run, ()) if plan.start_s <= time_s < plan.end_s), None)

    def replace_from(self, run: str, start_s: int, plans: list[ReservePlan]) -> None:
        self.plans[run] = [plan for plan in self.plans.get(run, ()) if plan.end_s <= start_s] + plans

    def forget_before(self, time_s: float) -> None:
        self.plans = {run: [plan for plan in plans if plan.end_s > time_s] for run, plans in self.plans.items()}
