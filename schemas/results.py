"""The result tables. A row model defines each table; results travel by columns, as `Block`s."""

from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray
from pydantic import Field

from schemas import capacity, day_ahead, divergence, fast_start, settlement
from schemas.base import Direction, PricedRun, RunKind, Strict
from schemas.resource_row import ResourceRow
from schemas.row import HorizonRow as HorizonRow
from schemas.row import Row
from schemas.short_term import CommitmentRow

Severity = Literal["info", "warning", "critical"]
ZeroPriceCause = Literal["no_requirement", "import_capability", "stranded_capacity", "no_opportunity_cost"]


class PriceRow(HorizonRow):
    """$/MWh. lmp = energy + congestion + loss."""

    bus: str
    area: str
    lmp: float
    energy: float
    congestion: float
    loss: float
    fru_price: float
    frd_price: float
    load_mw: float


class AggregatePriceRow(HorizonRow):
    """$/MWh. Each price is the weighted mean of those of the aggregate's buses. lmp = energy + congestion + loss."""

    location: str
    area: str = Field(description="That of its buses, or SYSTEM if they lie in several.")
    lmp: float
    energy: float
    congestion: float
    loss: float
    fru_price: float
    frd_price: float
    load_mw: float = Field(description="The whole load of its buses, not weighted.")


class AwardRow(HorizonRow):
    resource: str
    online: bool
    mw: float
    movement_mw: float = Field(description="The next interval's mw less this one's; 0 in the last.")
    fru_mw: float
    frd_mw: float
    bid_cost: float = Field(description="Dollars in this interval: energy, minimum load and any start.")
    stored_mwh: float | None = Field(description="Of storage, at the end of the interval.")
    configuration: str | None = Field(description="Of a multi-stage unit that is online.")


class RampRow(HorizonRow):
    area: str
    direction: Direction
    requirement_mw: float
    effective_mw: float
    minimum_mw: float = Field(description="The least that a dominant area must hold itself, under `zonal`; else 0.")
    procured_mw: float
    relaxed_mw: float
    stranded_mw: float
    price: float
    zero_price_cause: ZeroPriceCause | None = Field(description="Why the price is 0; missing where it is not.")
    earned_price: float | None = Field(
        None, description="The mean of its buses' ramp prices, weighted by awards, or by load where it holds none."
    )
    highest_price: float | None = Field(
        None, description="The highest ramp price at any of its buses. Ramp is priced if this is above half a cent."
    )


class ConstraintRow(HorizonRow):
    constraint: str
    scenario: str
    flow_mw: float
    limit_mw: float
    shadow_price: float


class DeploymentRow(Row):
    """awarded_mw is the sum of the five columns after it."""

    resource: str
    direction: Direction
    area: str
    resource_class: str
    awarded_mw: float
    deployed_mw: float
    unneeded_mw: float
    congestion_mw: float
    economics_mw: float
    resource_mw: float
    stranded_mw: float | None = Field(None, description="The part of the award that its own run found stranded.")


class SufficiencyRow(Row):
    """One area, direction and quarter of an hour in one test. The last test of a quarter is the one that holds."""

    area: str
    direction: Direction
    passed: bool = Field(description="Whether the area is in the pass group.")
    capability_mw: float = Field(description="Ramp, cumulative from the quarter before the hour.")
    needed_mw: float
    demand_change_mw: float
    requirement_mw: float = Field(description="The area's own, which it meets from inside if it fails.")
    capacity_margin_mw: float = Field(description="Bid range beyond load and base transfer; negative fails.")
    base_transfer_mw: float = Field(description="Net import upward, net export downward.")
    transfer_cap_mw: float | None = Field(description="On failure, as far as is known at the test.")


class AlertRow(Row):
    kind: str
    severity: Severity
    subject: str
    mw: float | None
    message: str


class RunRow(Row):
    status: Literal["optimal", "feasible", "failed"]
    objective: float | None = Field(description="Dollars over the horizon.")
    gap: float | None
    intervals: int
    step_min: int = Field(description="The length of each interval: 5 in RTD, 15 in FMM, and 15 or 60 in DAM.")
    timezone: str | None = Field(None, description="The `timezone` setting, in which trade dates and hours are given.")


TABLES: dict[str, type[Row]] = {
    "prices": PriceRow,
    "awards": AwardRow,
    "ramp": RampRow,
    "constraints": ConstraintRow,
    "deployment": DeploymentRow,
    "sufficiency": SufficiencyRow,
    "alerts": AlertRow,
    "runs": RunRow,
    "commitments": CommitmentRow,
    **capacity.TABLES,
    **fast_start.TABLES,
    **day_ahead.TABLES,
    **settlement.TABLES,
    **divergence.TABLES,
    "aggregate_prices": AggregatePriceRow,
    "resources": ResourceRow,
}


class Reject(Strict):
    """An event that was not accepted."""

    source: str = Field(description="A file, or a topic and partition.")
    position: int = Field(description="The line or offset.")
    field: str
    reason: str
    event: str = Field(description="Whole, as it came.")


@dataclass(frozen=True)
class Block:
    """Rows of one table from one run, in order of interval.

    `columns` holds every column of the table after `market`, `run` and `run_at`, as arrays of equal length. Times are
    whole POSIX seconds, dates are `datetime64[D]`, text is `object`, and a missing number is NaN.
    """

    table: str
    market: str
    run: PricedRun
    run_at_s: int
    columns: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.columns["interval_start"])


@dataclass(frozen=True)
class Result:
    """What one step of the market published. A run that took place has a `runs` block; no block is empty."""

    market: str
    run: RunKind
    run_at_s: int
    interval_start_s: int
    blocks: list[Block] = field(default_factory=list)
    forecasts_ended: bool = False
    """Whether this is the notice that load forecasts have ended, whose `no_forecast` alert reports no missed run."""
