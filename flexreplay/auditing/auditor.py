"""Walk a log and its results together, run by run."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from flexreplay.auditing.aggregates import check_aggregates
from flexreplay.auditing.facts import Facts
from flexreplay.auditing.grid import Grid
from flexreplay.auditing.money import Positions, check_sums
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.recovery import Recovery
from flexreplay.auditing.reserves import Reserves
from flexreplay.auditing.run import Columns, Run
from flexreplay.auditing.starts import Starts
from flexreplay.auditing.stored_energy import StoredEnergy
from flexreplay.auditing.units import Units
from flexreplay.auditing.verdict import Audit, Breach
from schemas.events import Event
from schemas.results import Block, Reject
from schemas.settings import merged
from schemas.settlement import Meter
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.tables.replay_record import ReplayRecord
from streams.tables.results_reader import ResultsFolder

_RUN_TABLES = (
    "prices",
    "aggregate_prices",
    "awards",
    "ramp",
    "constraints",
    "trades",
    "capacity_awards",
    "capacity_prices",
)
TABLES = ("runs", *_RUN_TABLES, "alerts", "settlement")
_ORDER_AT_ONE_INSTANT = ("DAM", "RTD", "FMM")
_moment = attrgetter("market", "run_at_s")


def audit_results(logs: Sequence[Path | str], results: Path | str, overrides: Mapping[str, Any] | None = None) -> Audit:
    """Check a results folder against its logs.

    The folder's `replay.json` gives the logs if none are named, and the settings beneath `overrides`.
    Raises `InputError` if either cannot be read. A breach raises nothing: see `Audit.passed`.
    """
    folder, audit = ResultsFolder(Path(results)), Audit()
    record = ReplayRecord.read(folder.folder) or ReplayRecord(logs=[], overrides={})
    if record.started_from:
        raise InputError(
            f"{results}: is a window that started from a kept state, and an audit needs the runs before it too; "
            f"audit a whole replay, such as {(folder.folder / record.started_from.results).resolve()}"
        )
    logs = logs or [folder.folder / log for log in record.logs]
    if not logs:
        raise InputError(f"{results}: has no replay.json, so name the logs that it was made from")
    overrides = merged(record.overrides, overrides or {})
    rejected = {
        (row["position"], row["event"])
        for batch in folder.batches("rejects", ["position", "event"])
        for row in batch.to_pylist()
    }

    def refuse(reject: Reject) -> None:
        if (reject.position, reject.event) not in rejected:
            raise InputError(f"{reject.source}:{reject.position}: {reject.field or 'event'}: {reject.reason}")

    blocks = heapq.merge(*(_in_order(folder.blocks(table), audit) for table in TABLES), key=_moment)
    with MergedLogs(logs) as log:
        for market, own in groupby(blocks, attrgetter("market")):
            events = (
                logged.event
                for logged in log.events(refuse)
                if logged.event.market == market and (logged.line, logged.text) not in rejected
            )
            MarketAuditor(audit, overrides).check(events, own)
    if audit.passed and not audit.runs:
        raise InputError(f"{results}: holds no run, so there is nothing to audit")
    return audit


def _in_order(blocks: Iterable[Block], audit: Audit) -> Iterator[Block]:
    latest = ("", 0)
    for block in blocks:
        if _moment(block) >= latest:
            latest = _moment(block)
            yield block
        else:
            place = block.market, block.run, block.run_at_s, int(block.columns["interval_start"][0])
            why = "come after those of a later run: doubled, or sorted anew"
            audit.add(Breach("rows", block.table, *place, "its rows", len(block), "rows", why))


class MarketAuditor:
    def __init__(self, audit: Audit, overrides: Mapping[str, Any]) -> None:
        self._audit, self._facts = audit, Facts(overrides)
        self._units, self._grid, self._positions = Units(), Grid(), Positions()
        self._starts, self._reserves, self._stored = Starts(), Reserves(), StoredEnergy()
        self._recovery = Recovery()
        self._inserted: set[str] = set()
        self._next_start_s: dict[str, int] = {}

    def check(self, events: Iterator[Event], blocks: Iterable[Block]) -> None:
        """Check one market's blocks against its events. Both must be in order of time."""
        event = next(events, None)
        for (market, at_s), moment in groupby(blocks, _moment):
            while event and event.at.timestamp() <= at_s:
                self._facts.take(event)
                if event.type == "rules":
                    self._next_start_s.clear()
                event = next(events, None)
            together = list(moment)
            for kind in _ORDER_AT_ONE_INSTANT:
                if tables := _joined(block for block in together if block.run == kind):
                    self._check_run(Run(self._audit, self._facts, (market, kind, at_s), tables))
        metered = {later.resource for later in chain([event], events) if isinstance(later, Meter)}
        self._recovery.check(self._facts.metered | metered)

    def _check_run(self, run: Run) -> None:
        check_sums(run)
        self._recovery.note_payments(run)
        if ("no_forecast",) in run.rows("alerts", "kind"):
            self._next_start_s.clear()
            self._recovery.note_unknown(run)
        listed = run.rows("runs", "interval_start", "status", "intervals")
        self._check_sequence(run, [start_s for start_s, _, _ in listed])
        cleared = {start_s: intervals for start_s, status, intervals in listed if status != "failed"}
        for start_s, status, step_min in run.rows("runs", "interval_start", "status", "step_min"):
            if status != "failed" and 60 * step_min != run.step_s:
                why = f"step_min is {step_min}, and the rules give {run.step_s // 60}"
                run.breach("rows", "runs", start_s, run.kind, 1, "rows", why)
        if len(listed) > len(cleared) or len(cleared) > 1:
            self._recovery.note_unknown(run)
        if not cleared:
            for table in _RUN_TABLES:
                if starts := run.rows(table, "interval_start"):
                    why = "belong to no run that cleared, by the runs table"
                    run.breach("rows", table, starts[0][0], "its rows", len(starts), "rows", why)
        elif len(cleared) > 1:
            self._audit.skip("all", "runs of one kind that start at the same instant", len(cleared))
        elif run.lay_out(*cleared.popitem()) and (network := self._facts.network):
            if strays := [one for one in run.resources if one.bus not in run.bus_position]:
                raise InputError(f"the log puts {strays[0].id!r} at an unknown bus; see `flexreplay check`")
            self._grid.check(run, network)
            check_aggregates(run, network)
            self._inserted |= {name for kind, name in run.rows("alerts", "kind", "subject") if kind == "bid_inserted"}
            ranges = Ranges(run, self._inserted)
            for checker in (self._units, self._reserves, self._stored):
                checker.check(run, ranges)
            self._recovery.add(run, ranges, start_costs=self._starts.check(run, ranges))
            self._positions.check(run)
        else:
            self._audit.skip("all", "runs whose rows are not whole")
            self._positions.note_unknown(run)
            self._recovery.note_unknown(run)

    def _check_sequence(self, run: Run, starts_s: list[int]) -> None:
        for index, start_s in enumerate(starts_s):
            self._audit.runs += 1
            due_s = self._next_start_s.get(run.kind, start_s)
            if start_s in starts_s[:index]:
                run.breach("rows", "runs", start_s, run.kind, 1, "rows", "doubled")
            elif start_s > due_s and run.kind != "DAM":
                why = "runs are missing before this one, with no alert"
                run.breach("rows", "runs", due_s, run.kind, (start_s - due_s) / run.step_s, "rows", why)
            self._next_start_s[run.kind] = start_s + run.step_s


def _joined(blocks: Iterable[Block]) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    for block in blocks:
        earlier = tables.get(block.table)
        tables[block.table] = (
            {name: np.concatenate((earlier[name], values)) for name, values in block.columns.items()}
            if earlier
            else block.columns
        )
    return tables
