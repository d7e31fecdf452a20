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

    bus: str = Field(description="The bus.")
    area: str = Field(description="Its area.")
    lmp: float = Field(description="The locational marginal price: `energy` + `congestion` + `loss`.")
    energy: float = Field(description="The energy component.")
    congestion: float = Field(description="The congestion component.")
    loss: float = Field(description="The loss component.")
    fru_price: float = Field(description="The price of upward FRP.")
    frd_price: float = Field(description="The price of downward FRP.")
    load_mw: float = Field(description="The load at the bus.")


class AggregatePriceRow(HorizonRow):
    """$/MWh. Each price is the weighted mean of those of the aggregate's buses. lmp = energy + congestion + loss."""

    location: str = Field(description="The hub or load aggregation point.")
    area: str = Field(description="The area of its buses, or `SYSTEM` if they lie in several.")
    lmp: float = Field(description="The locational marginal price: `energy` + `congestion` + `loss`.")
    energy: float = Field(description="The energy component.")
    congestion: float = Field(description="The congestion component.")
    loss: float = Field(description="The loss component.")
    fru_price: float = Field(description="The price of upward FRP.")
    frd_price: float = Field(description="The price of downward FRP.")
    load_mw: float = Field(description="The whole load of its buses, not weighted.")


class AwardRow(HorizonRow):
    resource: str = Field(description="The resource.")
    online: bool = Field(description="Whether it is online.")
    mw: float = Field(description="Its dispatch.")
    movement_mw: float = Field(description="The next interval's `mw` less this one's, or 0 in the last interval.")
    fru_mw: float = Field(description="Its upward FRP award.")
    frd_mw: float = Field(description="Its downward FRP award.")
    bid_cost: float = Field(
        description="Dollars in this interval for energy, minimum load, starts, transitions and capacity bids."
    )
    stored_mwh: float | None = Field(description="What storage holds at the end of the interval.")
    configuration: str | None = Field(description="The configuration of a multi-stage unit that is online.")


class RampRow(HorizonRow):
    area: str = Field(description="An area, or `SYSTEM`.")
    direction: Direction = Field(description="Either `up` or `down`.")
    requirement_mw: float = Field(description="The FRP requirement.")
    effective_mw: float = Field(description="The part of it that must be met from inside the area.")
    minimum_mw: float = Field(
        description="Under `zonal`, the least that a dominant area must hold itself. Otherwise 0."
    )
    procured_mw: float = Field(description="The awards held in the area.")
    relaxed_mw: float = Field(
        description="The part of the requirement left unmet, on the demand curve. `SYSTEM`'s includes the areas'."
    )
    stranded_mw: float = Field(description="The awards that the network could not deliver.")
    price: float = Field(description="The price of the row's own constraints.")
    zero_price_cause: ZeroPriceCause | None = Field(description="Why the price is 0, if it is.")
    earned_price: float | None = Field(
        None, description="The mean of its buses' ramp prices, weighted by awards, or by load where it holds none."
    )
    highest_price: float | None = Field(
        None, description="The highest ramp price at any of its buses. Ramp is priced if this is above half a cent."
    )


class ConstraintRow(HorizonRow):
    constraint: str = Field(description="The name of the limit, such as a branch, a transfer or an interface.")
    scenario: str = Field(description="`base`, `up`, `down`, `reliability deployed`, or the name of a contingency.")
    flow_mw: float = Field(description="The flow in that scenario.")
    limit_mw: float = Field(description="The limit on it.")
    shadow_price: float = Field(description="The cost saved by one more MW of limit. It is never negative.")


class DeploymentRow(Row):
    """awarded_mw is the sum of the five columns after it."""

    resource: str = Field(description="The resource that held the award.")
    direction: Direction = Field(description="Either `up` or `down`.")
    area: str = Field(description="Its area.")
    resource_class: str = Field(description="Its class, such as `VER` for wind and solar.")
    awarded_mw: float = Field(description="The award, which is the sum of the next five columns.")
    deployed_mw: float = Field(description="Its movement beyond the plan, up to the award.")
    unneeded_mw: float = Field(description="The part that the error did not call for, or that other holders met.")
    congestion_mw: float = Field(description="The part that was called for, but held back by a constraint.")
    economics_mw: float = Field(description="The part that was called for, but bid at or above its price.")
    resource_mw: float = Field(
        description="The part that was called for, but held back by a limit of the resource's own."
    )
    stranded_mw: float | None = Field(None, description="The part of the award that its own run found stranded.")


class SufficiencyRow(Row):
    """One area, direction and quarter of an hour in one test. The last test of a quarter is the one that holds."""

    area: str = Field(description="The area that was tested.")
    direction: Direction = Field(description="Either `up` or `down`.")
    passed: bool = Field(description="Whether the area is in the pass group.")
    capability_mw: float = Field(description="The ramp that it could make, counted from the quarter before the hour.")
    needed_mw: float = Field(description="The ramp that it needs.")
    demand_change_mw: float = Field(description="The part of that need which is the change in demand.")
    requirement_mw: float = Field(description="Its own FRP requirement, which it must meet from inside if it fails.")
    capacity_margin_mw: float = Field(
        description="Its bid range beyond its load and base transfer. A negative margin fails."
    )
    base_transfer_mw: float = Field(description="Its base net import for `up`, or net export for `down`.")
    transfer_cap_mw: float | None = Field(
        description="The cap on its transfer if it failed, as far as is known at the test."
    )


class AlertRow(Row):
    kind: str = Field(description="What happened.")
    severity: Severity = Field(description="How much it matters.")
    subject: str = Field(description="What it happened to, such as a resource or a constraint.")
    mw: float | None = Field(description="Its size, if it has one.")
    message: str = Field(description="The same in words.")


class RunRow(Row):
    status: Literal["optimal", "feasible", "failed"] = Field(description="How the solve ended.")
    objective: float | None = Field(description="The cost in dollars over the horizon.")
    gap: float | None = Field(description="The relative optimality gap.")
    intervals: int = Field(description="The number of intervals in the horizon.")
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
    position: int = Field(description="The line, or the offset.")
    field: str = Field(description="The field at fault.")
    reason: str = Field(description="What is wrong with it.")
    event: str = Field(description="The event as it came. A byte that is not UTF-8 is spelt as a hexadecimal escape.")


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
