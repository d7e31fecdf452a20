"""The bids and schedules in force in each interval."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from clearing.book.book import Book
from clearing.book.span_table import SpanTable
from clearing.book.spans import Spans
from clearing.core.arrays import Flags, Floats, Ints, clip
from clearing.core.horizon import HOUR_S, Horizon
from clearing.core.tolerances import TIGHT_MW
from clearing.inputs.start_tiers import Tiers
from schemas.events import Bid, Schedule

_NO_STEPS = ((-1e12, 0.0),)
Table = TypeVar("Table")


@dataclass(frozen=True)
class Curves:
    """Steps `[resource, interval, step]`. The first step has no lower end, and the last has no upper end."""

    ends_mw: Floats
    price: Floats

    def widths_mw(self, low_mw: Floats, high_mw: Floats) -> Floats:
        """How much of each step lies between two outputs; negative where the second is the lower."""
        below_mw, above_mw = self._edges_mw[:-1], self._edges_mw[1:]
        widths_mw = clip(high_mw, below_mw, above_mw) - clip(low_mw, below_mw, above_mw)
        return widths_mw.transpose(*range(1, widths_mw.ndim), 0)

    def cost_per_h(self, from_mw: Floats, to_mw: Floats) -> Floats:
        # The order of a sum's terms, and so its last bit, follows their layout in memory.
        return np.asarray(np.multiply(self.widths_mw(from_mw, to_mw), self.price, order="C").sum(axis=-1))

    def price_at(self, mw: Floats, sign: int) -> Floats:
        """The price of the next MW above (`sign` 1) or below (-1) this output."""
        step = (self._edges_mw[1:-1] < mw + sign * TIGHT_MW).sum(axis=0)
        return self.price.take(np.arange(0, self.price.size, self.price.shape[-1]).reshape(step.shape) + step)

    def pick(self, rows: Ints) -> "Curves":
        """For each cell, the curve that this row has in the cell's interval."""
        cells = rows, np.arange(rows.shape[1])
        return Curves(self.ends_mw[cells], self.price[cells])

    def replaced(self, where: Flags, other: "Curves") -> "Curves":
        steps = np.arange(max(self.price.shape[-1], other.price.shape[-1]))

        def merged(own: Floats, others: Floats) -> Floats:
            return np.where(where[..., None], *(values.take(steps, axis=-1, mode="clip") for values in (others, own)))

        return Curves(merged(self.ends_mw, other.ends_mw), merged(self.price, other.price))

    @cached_property
    def _edges_mw(self) -> Floats:
        """`[edge, resource, interval]`. NumPy is several times faster with the few steps as the first axis."""
        edges_mw = np.empty((self.ends_mw.shape[-1] + 1, *self.ends_mw.shape[:-1]))
        edges_mw[1:] = self.ends_mw.transpose(-1, *range(self.ends_mw.ndim - 1))
        edges_mw[0], edges_mw[-1] = -np.inf, np.inf
        return edges_mw


@dataclass(frozen=True)
class Offers:
    """`[resource, interval]`. NaN stands for what was not given."""

    has_bid: Flags
    curves: Curves
    economic_max_mw: Floats
    self_schedule_mw: Floats
    min_load_cost_per_h: Floats
    startup_cost: Floats
    """That of a cold start."""
    scheduled_online: Floats
    scheduled_mw: Floats
    staged_curves: Curves | None = None
    startup_tiers: Tiers | None = None
    """The costs of hot, warm and cold starts; None where no bid has more than one."""

    def startup_cost_after(self, off_s: Floats) -> Floats:
        return self.startup_tiers.after(off_s) if self.startup_tiers else self.startup_cost

    @property
    def marginal_curves(self) -> Curves:
        """What a move would cost: `curves`, with each multi-stage unit on that of its configuration."""
        return self.staged_curves or self.curves


def is_scheduled_online(schedule: Schedule) -> bool:
    return schedule.mw != 0 if schedule.online is None else schedule.online


class _BidTable:
    """Bids as arrays by their number in `spans`. Number 0 is no bid."""

    def __init__(self, spans: SpanTable[Bid], staged: Iterable[tuple[int, Spans[Bid]]] = ()) -> None:
        self.spans, self.staged = spans, staged
        curves = [_NO_STEPS, *(bid.energy or _NO_STEPS for bid in spans.values)]
        self.step_counts = np.array([len(curve) for curve in curves])
        most = int(self.step_counts.max())
        padded = [number for curve in curves for step in curve + curve[-1:] * (most - len(curve)) for number in step]
        self.ends_mw, self.price = np.array(padded, dtype=float).reshape(-1, most, 2).transpose(2, 0, 1).copy()
        terms = [(None, 0, 0), *((bid.self_schedule_mw, bid.min_load_cost, bid.startup_cost) for bid in spans.values)]
        self.self_schedule_mw, self.min_load_cost_per_h, self.startup_cost = np.array(terms, dtype=float).T
        self._startup_tiers = None
        if any(bid.hot_startup_costs for bid in spans.values):
            costs = [(bid.hot_startup_costs, bid.startup_cost) for bid in spans.values]
            self._startup_tiers = Tiers.of([((), 0), *costs])

    def startup_tiers(self, bid: Ints) -> Tiers | None:
        if self._startup_tiers is None:
            return None
        tiers = self._startup_tiers[bid]
        count = np.isfinite(tiers.from_off_s).sum(axis=-1).max(initial=1)
        return tiers[..., :count] if count > 1 else None


class _ScheduleTable:
    def __init__(self, spans: SpanTable[Schedule]) -> None:
        self.spans = spans
        terms = [(None, None), *((is_scheduled_online(schedule), schedule.mw) for schedule in spans.values)]
        self.online, self.mw = np.array(terms, dtype=float).T


def gather_offers(book: Book, position: dict[str, int], horizon: Horizon) -> Offers:
    """A multi-stage unit's costs are those of its configurations, so here it offers its whole range for nothing."""
    bids = _kept(book, "bid", _bid_table, position, horizon)
    offers = _offers(bids, _kept(book, "schedule", _schedule_table, position, horizon), horizon)
    for unit, spans in bids.staged:
        for intervals, bid in spans.at_each(horizon.bid_times_s):
            cells = unit, intervals
            offers.has_bid[cells], offers.economic_max_mw[cells] = True, book.resources[bid.resource].pmax_mw
            if bid.self_schedule_mw is not None:
                offers.self_schedule_mw[cells] = np.fmax(offers.self_schedule_mw[cells], bid.self_schedule_mw)
    return offers


def lay_out_offers(
    bids_by_row: Iterable[tuple[int, Spans[Bid]]],
    schedules_by_row: Iterable[tuple[int, Spans[Schedule]]],
    rows: int,
    horizon: Horizon,
) -> Offers:
    extent = rows, horizon.start_s, horizon.starts_s[-1]
    bids, schedules = SpanTable(bids_by_row, *extent), SpanTable(schedules_by_row, *extent)
    return _offers(_BidTable(bids), _ScheduleTable(schedules), horizon)


def _kept(
    book: Book,
    event_type: str,
    build: Callable[[Book, dict[str, int], float, float], Table],
    position: dict[str, int],
    horizon: Horizon,
) -> Table:
    """A cached table of bids, which serves the runs of about an hour. A new roster makes a new table."""
    memo = book.memo(event_type)
    kept_position, first_s, last_s, table = memo.get(build, (None, 0, 0, None))
    if kept_position is not position or horizon.start_s < first_s or horizon.end_s > last_s:
        first_s, last_s = horizon.start_s - HOUR_S, horizon.end_s + 2 * HOUR_S
        table = build(book, position, first_s, last_s)
        memo[build] = position, first_s, last_s, table
    return table


def _bid_table(book: Book, position: dict[str, int], first_s: float, last_s: float) -> _BidTable:
    whole: list[tuple[int, Spans[Bid]]] = []
    staged: list[tuple[int, Spans[Bid]]] = []
    for (name, *configuration), spans in book.spans("bid").items():
        listed = book.resources[name].configurations
        if not listed and not configuration:
            whole.append((position[name], spans))
        elif any([given.id] == configuration for given in listed):
            staged.append((position[name], spans))
    return _BidTable(SpanTable(whole, len(position), first_s, last_s), staged)


def _schedule_table(book: Book, position: dict[str, int], first_s: float, last_s: float) -> _ScheduleTable:
    by_row = ((position[name], spans) for (name,), spans in book.spans("schedule").items())
    return _ScheduleTable(SpanTable(by_row, len(position), first_s, last_s))


def _offers(bids: _BidTable, schedules: _ScheduleTable, horizon: Horizon) -> Offers:
    bid, schedule = bids.spans.numbers_at(horizon.bid_times_s), schedules.spans.numbers_at(horizon.starts_s)
    # Only the bids in force set the width, so that a run's model does not depend on when the table was built.
    steps = bids.step_counts[bid].max(initial=1)
    ends_mw = bids.ends_mw[:, :steps].take(bid, axis=0)
    return Offers(
        has_bid=bid > 0,
        curves=Curves(ends_mw, bids.price[:, :steps].take(bid, axis=0)),
        economic_max_mw=ends_mw[..., -1],
        self_schedule_mw=bids.self_schedule_mw[bid],
        min_load_cost_per_h=bids.min_load_cost_per_h[bid],
        startup_cost=bids.startup_cost[bid],
        scheduled_online=schedules.online[schedule],
        scheduled_mw=schedules.mw[schedule],
        startup_tiers=bids.startup_tiers(bid),
    )
