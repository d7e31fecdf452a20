"""When each thing is settled: energy as a run clears, the rest on delivery, and bid cost recovery (BCR) daily."""

import math
from collections.abc import Iterator, Mapping
from datetime import timedelta

import numpy as np
import orjson

from clearing.book.series import Series
from clearing.core.alerts import Alert
from clearing.core.arrays import pack, unpack
from clearing.core.blocks import Blocks
from clearing.core.horizon import HOUR_S, RTD_STEP_S, Horizon, local, local_hour_s
from clearing.hooks.cleared import Cleared
from clearing.inputs.situation import Situation
from clearing.settlement import charges
from clearing.settlement.accounts import Account, Accounts
from clearing.settlement.bid_cost_recovery import Day
from clearing.settlement.energy import settle_energy
from clearing.settlement.meters import Meters, subject_of
from clearing.settlement.position import Delivery, Position
from clearing.settlement.position_store import RUNS, PositionStore
from clearing.settlement.reader import Reader
from clearing.settlement.rows import settlement_blocks
from clearing.settlement.statement import Statement
from schemas.base import RunKind, rfc3339
from schemas.results import Block
from schemas.settings import Settings, time_zone
from schemas.settlement import Meter

_Dated = tuple[int, Statement]
"""With the start of its interval."""


class Settler:
    def __init__(self, market: str, parts: Mapping[str, bytes]) -> None:
        self._market, self._positions, self._meters = market, PositionStore(parts), Meters(parts)
        listed = orjson.loads(parts.get("settlement/accounts", b"[]"))
        self._reader = Reader(Accounts(Account(*fields) for fields in listed) if listed else Accounts())
        self._saved_accounts = 0, b""
        days = (Day.restore(part) for name, part in parts.items() if name.startswith("settlement/day/"))
        self._days = {day.start_s: day for day in days}
        self._final_until_s: float = orjson.loads(parts.get("settlement/final_until_s", b"0"))
        self._new_readings = [
            (subject, name, Series(unpack(edges_s), unpack(mw)))
            for subject, name, edges_s, mw in orjson.loads(parts.get("settlement/new_readings", b"[]"))
        ]

    @property
    def _accounts(self) -> Accounts:
        return self._reader.accounts

    def take_run(self, situation: Situation, cleared: Cleared) -> list[Block]:
        horizon, settings = cleared.inputs.horizon, situation.settings
        if not settings.settlement.enabled:
            return []
        earlier = self._positions.at(horizon.binding_start_s, self._accounts)
        # A run that comes after a later market's has nothing left to trade.
        later = [self._positions.spans_s[run] for run in RUNS[RUNS.index(horizon.run) :]]
        traded_until_s = max((spans_s[-1][1] for spans_s in later if spans_s), default=0)
        statements: list[_Dated] = []
        for position in self._reader.positions(situation, cleared, earlier.get("DAM"), earlier.get("FMM")):
            if position.start_s >= traded_until_s:
                statements += self._trade(position, settings)
        statements += self._deliver_run(horizon, settings)
        return settlement_blocks(Blocks(self._market, horizon.run, horizon.run_at_s, settings), statements)

    def take_failed_run(self, horizon: Horizon, settings: Settings) -> list[Block]:
        """Settle the intervals of a run that failed. The position of the market before it stands."""
        blocks = Blocks(self._market, horizon.run, horizon.run_at_s, settings)
        return settlement_blocks(blocks, self._deliver_run(horizon, settings) if settings.settlement.enabled else [])

    def take_meter(self, meter: Meter, now_s: float, settings: Settings) -> list[Alert]:
        """Readings wait for `settle_due`, so that all those of one moment make one correction."""
        if not settings.settlement.enabled:
            return []
        (subject, name), accounts, window_h = subject_of(meter), self._accounts, settings.settlement.meter_window_h
        start_s, step_s = meter.start.timestamp(), meter.step_min * 60
        edges_s = start_s + np.arange(len(meter.mw) + 1) * step_s
        late = int((edges_s[1:] < max(now_s - window_h * HOUR_S, self._final_until_s)).sum())
        reason = f"readings of {name} up to {rfc3339(edges_s[late])} came after the meter window" if late else ""
        if subject == "party" and name not in accounts.party[accounts.is_load]:
            reason = f"{name!r} has readings, but no demand bid in any day-ahead run"
        elif late < len(meter.mw):
            self._new_readings.append((subject, name, Series(edges_s[late:], np.array(meter.mw[late:], dtype=float))))
        interval_s = int(start_s // RTD_STEP_S * RTD_STEP_S)
        return [Alert(interval_s, "meter_ignored", "warning", name, reason)] if reason else []

    def due_s(self, last_interval_end_s: float) -> float:
        """When `settle_due` has work. It may be in the past."""
        if self._new_readings:
            return 0
        ends_s = (min(day.end_s, last_interval_end_s) for day in self._days.values() if not day.is_closed)
        return min(ends_s, default=math.inf)

    def settle_due(self, now_s: float, last_interval_end_s: float, settings: Settings) -> list[Block]:
        """Publish corrections for the meter readings that have come, and the daily rows of days that are over."""
        last = last_market(settings)
        statements: dict[RunKind, list[_Dated]] = {run: [] for run in RUNS}
        statements[last] += self._correct(settings)
        for _, day in sorted(self._days.items()):
            if not day.is_closed and min(day.end_s, last_interval_end_s) <= now_s:
                for start_s, end_s in self._undelivered_s(day):
                    statements[last] += self._deliver(start_s, end_s, settings)
                for stage, statement in day.close(self._accounts).items():
                    if settings.settlement.bid_cost_recovery:
                        statements["DAM" if stage == "day_ahead" else last].append((day.start_s, statement))
        blocks = {run: Blocks(self._market, run, math.floor(now_s), settings) for run in RUNS}
        return [block for run in RUNS for block in settlement_blocks(blocks[run], statements[run])]

    def _trade(self, position: Position, settings: Settings) -> Iterator[_Dated]:
        day = self._day(position.start_s, settings)
        for start_s, end_s in self._delivered_s(day, position.start_s, position.end_s):
            # The day was closed early, when no more runs were expected.
            day.delivered_s.remove((start_s, end_s))
            if delivery := self._delivery(start_s, end_s, settings):
                yield start_s, self._book(delivery, sign=-1)
        before = next(reversed(self._positions.at(position.start_s, self._accounts).values()), None)
        statement = settle_energy(position, before)
        self._positions.add(position)
        day.is_closed = False
        if position.run == "DAM":
            day.starts.add(position)
        yield position.start_s, statement

    def _deliver_run(self, horizon: Horizon, settings: Settings) -> Iterator[_Dated]:
        if horizon.run == last_market(settings):
            for start_s in range(horizon.binding_start_s, horizon.binding_end_s, horizon.step_s):
                yield from self._deliver(start_s, start_s + horizon.step_s, settings)

    def _deliver(self, start_s: int, end_s: int, settings: Settings) -> Iterator[_Dated]:
        if delivery := self._delivery(start_s, end_s, settings):
            day = self._day(start_s, settings)
            if not self._delivered_s(day, start_s, end_s):
                day.delivered_s.append((start_s, end_s))
                yield start_s, self._book(delivery)

    def _delivery(self, start_s: int, end_s: int, settings: Settings) -> Delivery | None:
        if not (positions := self._positions.at(start_s, self._accounts)):
            return None
        metered_mw = self._meters.metered_mw(next(reversed(positions.values())), start_s, end_s)
        return Delivery(start_s, end_s, positions, metered_mw, self._accounts, settings)

    def _book(self, delivery: Delivery, sign: int = 1) -> Statement:
        """Work out a delivery's statement, and count it in its trade day. A sign of -1 reverses both."""
        accounts, day = self._accounts, self._day(delivery.start_s, delivery.settings)
        owed = _statement(delivery)
        if delivery.last.run != "DAM" and delivery.start_s == delivery.last.start_s:
            day.starts.add(delivery.last, sign)
        day.count(delivery, owed, sign)
        return owed if sign > 0 else Statement(accounts).less(owed)

    def _correct(self, settings: Settings) -> Iterator[_Dated]:
        readings, self._new_readings = self._new_readings, []
        read_s = {(series.edges_s[0], series.edges_s[-1]) for *_, series in readings}
        spans_s = {span for day in self._days.values() for of in read_s for span in self._delivered_s(day, *of)}
        earlier = [self._delivery(*span_s, settings) for span_s in sorted(spans_s)]
        for reading in readings:
            self._meters.add(*reading)
        for old in filter(None, earlier):
            new = self._delivery(old.start_s, old.end_s, settings)
            if new and (new.metered_mw != old.metered_mw).any():
                paid, owed, day = _statement(old), _statement(new), self._day(old.start_s, settings)
                day.count(old, paid, sign=-1)
                day.count(new, owed)
                yield old.start_s, owed.less(paid)

    @staticmethod
    def _delivered_s(day: Day, start_s: float, end_s: float) -> list[tuple[int, int]]:
        return [span_s for span_s in day.delivered_s if span_s[1] > start_s and span_s[0] < end_s]

    def _undelivered_s(self, day: Day) -> Iterator[tuple[int, int]]:
        """The spans that the last market never ran for, such as day-ahead hours after `end`.

        The caller must deliver each span before it asks for the next.
        """
        for run in reversed(RUNS):
            for start_s, end_s in self._positions.spans_s[run]:
                if day.start_s <= start_s < day.end_s:
                    free_s = start_s
                    for taken_s, resumed_s in [*sorted(self._delivered_s(day, start_s, end_s)), (end_s, end_s)]:
                        if free_s < taken_s:
                            yield free_s, taken_s
                        free_s = resumed_s

    def _day(self, time_s: int, settings: Settings) -> Day:
        if day := next((day for day in self._days.values() if day.start_s <= time_s < day.end_s), None):
            return day
        zone = time_zone(settings.timezone)
        date = local(time_s, zone).date()
        start_s, end_s = local_hour_s(date, 0, zone), local_hour_s(date + timedelta(days=1), 0, zone)
        # Days must not overlap, even if the time zone has changed.
        start_s = max([start_s, *(day.end_s for day in self._days.values() if day.end_s <= time_s)])
        end_s = min([end_s, *(day.start_s for day in self._days.values() if day.start_s > time_s)])
        return self._days.setdefault(start_s, Day(start_s, end_s))

    def forget_past(self, now_s: float, settings: Settings) -> None:
        self._final_until_s = max(self._final_until_s, now_s - settings.settlement.meter_window_h * HOUR_S)
        kept_s = self._final_until_s - HOUR_S  # a reading that ends in the window may begin this long before it
        self._days = {start_s: day for start_s, day in self._days.items() if day.end_s >= kept_s or not day.is_closed}
        day_ahead_kept_s = min([kept_s, *self._days])
        for run in RUNS:
            self._positions.forget_before(run, day_ahead_kept_s if run == "DAM" else kept_s)
        self._meters.forget_before(kept_s - HOUR_S)

    def save(self) -> dict[str, bytes]:
        if self._saved_accounts[0] != len(self._accounts):
            self._saved_accounts = len(self._accounts), orjson.dumps(list(map(tuple, self._accounts.listed)))
        readings = [(subject, name, pack(new.edges_s), pack(new.mw)) for subject, name, new in self._new_readings]
        return {
            "settlement/accounts": self._saved_accounts[1],
            "settlement/final_until_s": orjson.dumps(self._final_until_s),
            "settlement/new_readings": orjson.dumps(readings),
            **{f"settlement/day/{start_s}": day.save() for start_s, day in self._days.items()},
            **self._meters.save(),
            **self._positions.save(),
        }


def last_market(settings: Settings) -> RunKind:
    return "RTD" if settings.rtd.enabled else "FMM" if settings.fmm.enabled else "DAM"


def _statement(delivery: Delivery) -> Statement:
    statement = Statement(delivery.accounts)
    for charge in charges.CHARGES:
        charge(statement, delivery)
    return statement.close()
