"""Running totals of a replay's binding results, in memory that does not grow with its length."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.core.tolerances import HALF_A_CENT
from flexreplay.figures.divergence import DivergenceTally
from flexreplay.figures.ramp_outcomes import DeploymentTally, SufficiencyTally
from schemas.base import SYSTEM
from schemas.results import Block, Result
from streams.logs.survey import INTERVAL_S

Columns = dict[str, NDArray[Any]]

NEGLIGIBLE = HALF_A_CENT
"""A price in $/MWh or an amount in MW that rounds to 0.00."""

OFFSET = "offset"
"""Why ramp is free where its rows have prices: an area's negative price cancels the system's at every bus."""

# A period is (year, month, day, hour ending), cut to a length. With more periods than this, the length drops by one.
_MOST_PERIODS = {4: 50, 3: 62, 2: 36}


class Extreme(NamedTuple):
    value: float
    where: str
    interval_start_s: int


@dataclass
class Mean:
    """A mean price, which is weighted by load, or plain where there is no load at all."""

    weighted_sum: float = 0.0
    weight: float = 0.0
    plain_sum: float = 0.0
    count: int = 0

    def merge(self, other: "Mean") -> None:
        self.weighted_sum += other.weighted_sum
        self.weight += other.weight
        self.plain_sum += other.plain_sum
        self.count += other.count

    @property
    def value(self) -> float:
        return self.weighted_sum / self.weight if self.weight else self.plain_sum / self.count


@dataclass
class Occurrences:
    """The count, total and peak of the values that were more than negligible."""

    count: int = 0
    total: float = 0.0
    peak: float = 0.0

    def add(self, value: float) -> None:
        if value > NEGLIGIBLE:
            self.count += 1
            self.total += value
            self.peak = max(self.peak, value)


@dataclass
class Period:
    start_s: int
    prices: dict[str, Mean] = field(default_factory=lambda: defaultdict(Mean))  # by run


@dataclass
class RampTally:
    """One run's ramp in one direction. Amounts are by area."""

    price: Occurrences = field(default_factory=Occurrences)
    is_required: bool = False
    zero_price_causes: Counter[str] = field(default_factory=Counter)
    """Counts the intervals in which no bus had a price, by the system's cause.

    `import_capability` counts those of them in which any area had it.
    """
    procured: dict[str, Occurrences] = field(default_factory=lambda: defaultdict(Occurrences))
    stranded: dict[str, Occurrences] = field(default_factory=lambda: defaultdict(Occurrences))


@dataclass
class CapacityTally:
    """The system's MW of one product, in the binding intervals."""

    procured: Occurrences = field(default_factory=Occurrences)
    stranded: Occurrences = field(default_factory=Occurrences)


@dataclass
class RunTally:
    """The totals of one kind of run."""

    interval_s: int
    statuses: Counter[str] = field(default_factory=Counter)
    start_s: float = math.inf
    end_s: float = -math.inf
    priced_intervals: int = 0
    price: Mean = field(default_factory=Mean)
    highest: Extreme | None = None
    lowest: Extreme | None = None
    aggregate_prices: dict[str, Mean] = field(default_factory=lambda: defaultdict(Mean))
    """By location, plain means over time."""
    ramp: dict[str, RampTally] = field(default_factory=lambda: {"up": RampTally(), "down": RampTally()})

    @property
    def intervals(self) -> int:
        """The number of intervals from the first to the last, whether or not they got a price."""
        return round(max(self.end_s - self.start_s, 0) / self.interval_s)

    def set_interval(self, interval_s: int) -> None:
        """Take the step from a run's row, which may come after the prices of that run."""
        self.end_s += interval_s - self.interval_s
        self.interval_s = interval_s

    def cover(self, interval_start_s: int) -> None:
        self.start_s = min(self.start_s, interval_start_s)
        self.end_s = max(self.end_s, interval_start_s + self.interval_s)


@dataclass
class AlertTally:
    first: Extreme
    count: int = 0
    largest: Extreme | None = None


class MarketTally:
    def __init__(self) -> None:
        self.runs = {run: RunTally(interval_s) for run, interval_s in INTERVAL_S.items()}
        self.periods: dict[tuple[int, ...], Period] = {}
        self.period_length = 4
        self.alerts: dict[str, AlertTally] = {}
        self.stranding_constraints: dict[str, Occurrences] = defaultdict(Occurrences)
        self.capacity: dict[str, CapacityTally] = defaultdict(CapacityTally)
        """By product, for the day-ahead products that are checked for stranding."""
        self.deployment = DeploymentTally()
        self.sufficiency = SufficiencyTally()
        self.divergence = DivergenceTally()

    @property
    def run_count(self) -> int:
        return sum(run.statuses.total() for run in self.runs.values())

    def add(self, block: Block, forecasts_ended: bool = False) -> None:
        """`forecasts_ended` is that of the block's `Result`."""
        if block.table == "divergence":
            self.divergence.add(block)
            return
        if block.table == "resources":  # a window may have them from a run that it leaves out
            return
        run, columns = self.runs[block.run], block.columns
        match block.table:
            case "runs":
                run.statuses.update(columns["status"])
                if block.run == "DAM":  # the real-time steps are fixed
                    run.set_interval(60 * int(columns["step_min"][0]))
                run.cover(int(columns["interval_start"][0]))
            case "prices":
                priced = columns["binding"] & np.isfinite(columns["lmp"])
                starts_s = np.unique(columns["interval_start"][priced])
                for start_s in starts_s:
                    self._add_prices(block.run, _select(columns, priced & (columns["interval_start"] == start_s)))
            case "aggregate_prices":
                rows = _select(columns, columns["binding"] & np.isfinite(columns["lmp"]))
                for location, lmp in zip(rows["location"], rows["lmp"].tolist(), strict=True):
                    run.aggregate_prices[location].merge(Mean(plain_sum=lmp, count=1))
            case "ramp":
                self._add_ramp(run, _select(columns, columns["binding"]))
            case "capacity_prices" if "stranded_mw" in columns:
                is_checked = columns["binding"] & (columns["area"] == SYSTEM) & np.isfinite(columns["stranded_mw"])
                for index in np.flatnonzero(is_checked):
                    capacity = self.capacity[columns["product"][index]]
                    capacity.procured.add(float(columns["procured_mw"][index]))
                    capacity.stranded.add(float(columns["stranded_mw"][index]))
            case "deployment":
                self.deployment.add(block)
            case "sufficiency":
                self.sufficiency.add(block)
            case "alerts":
                self._add_alerts(columns)
                if not forecasts_ended:  # any other `no_forecast` alert stands for a run that was missed
                    for start_s in columns["interval_start"][columns["kind"] == "no_forecast"].tolist():
                        run.cover(start_s)

    def _add_prices(self, run_name: str, rows: Columns) -> None:
        """`rows` are those of one interval."""
        run, start_s = self.runs[run_name], int(rows["interval_start"][0])
        lmp, load_mw = rows["lmp"], np.fmax(rows["load_mw"], 0)
        mean = Mean(float((lmp * load_mw).sum()), float(load_mw.sum()), float(lmp.sum()), len(lmp))
        run.cover(start_s)
        run.priced_intervals += 1
        run.price.merge(mean)
        if run.highest is None or lmp.max() > run.highest.value:
            run.highest = Extreme(float(lmp.max()), rows["bus"][lmp.argmax()], start_s)
        if run.lowest is None or lmp.min() < run.lowest.value:
            run.lowest = Extreme(float(lmp.min()), rows["bus"][lmp.argmin()], start_s)
        run.ramp["up"].price.add(float(np.fmax.reduce(rows["fru_price"])))
        run.ramp["down"].price.add(float(np.fmax.reduce(rows["frd_price"])))
        day = rows["trade_date"][0].item()
        self._add_to_period((day.year, day.month, day.day, int(rows["hour_ending"][0])), start_s, {run_name: mean})
        while len(self.periods) > _MOST_PERIODS.get(self.period_length, math.inf):
            finer, self.periods = self.periods, {}
            self.period_length -= 1
            for key, period in finer.items():
                self._add_to_period(key, period.start_s, period.prices)

    def _add_to_period(self, key: tuple[int, ...], start_s: int, prices: dict[str, Mean]) -> None:
        period = self.periods.setdefault(key[: self.period_length], Period(start_s))
        period.start_s = min(period.start_s, start_s)
        for run_name, mean in prices.items():
            period.prices[run_name].merge(mean)

    def _add_ramp(self, run: RunTally, rows: Columns) -> None:
        for index, area in enumerate(rows["area"]):
            ramp = run.ramp[rows["direction"][index]]
            ramp.is_required |= bool(rows["requirement_mw"][index] > 0)
            ramp.procured[area].add(float(rows["procured_mw"][index]))
            ramp.stranded[area].add(float(rows["stranded_mw"][index]))
        # Results of release 0.1 have no `highest_price`, and there the price of any row stands in.
        highest = rows.get("highest_price", rows["price"])
        is_priced = np.where(np.isnan(highest), rows["price"], highest) > NEGLIGIBLE
        intervals = list(zip(rows["direction"], rows["interval_start"].tolist(), strict=True))
        priced = {interval for interval, has_price in zip(intervals, is_priced, strict=True) if has_price}
        causes = {
            (interval, cause or OFFSET)
            for interval, area, cause in zip(intervals, rows["area"], rows["zero_price_cause"], strict=True)
            if interval not in priced and (area == SYSTEM or cause == "import_capability")
        }
        for (direction, _), cause in causes:
            run.ramp[direction].zero_price_causes[cause] += 1

    def _add_alerts(self, rows: Columns) -> None:
        for index, kind in enumerate(rows["kind"]):
            alert = Extreme(float(rows["mw"][index]), rows["subject"][index], int(rows["interval_start"][index]))
            tally = self.alerts.setdefault(kind, AlertTally(alert))
            tally.count += 1
            if not math.isnan(alert.value) and (tally.largest is None or alert.value > tally.largest.value):
                tally.largest = alert
            if kind == "undeliverable_ramp":
                self.stranding_constraints[alert.where].add(alert.value)


def _select(columns: Columns, mask: NDArray[np.bool_]) -> Columns:
    if mask.all():
        return columns
    rows = np.flatnonzero(mask)
    return {name: values[rows] for name, values in columns.items()}


class Summary:
    def __init__(self) -> None:
        self.markets: dict[str, MarketTally] = defaultdict(MarketTally)

    def add(self, result: Result) -> None:
        for block in result.blocks:
            self.markets[block.market].add(block, result.forecasts_ended)

    @property
    def run_count(self) -> int:
        return sum(market.run_count for market in self.markets.values())

    @property
    def failed_count(self) -> int:
        return sum(run.statuses["failed"] for market in self.markets.values() for run in market.runs.values())
