"""Clear the event log in this process, into CSV tables that grow as it goes."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from clearing.market import Market
from schemas.codec import parse_event
from schemas.results import Block
from streams.driving import Published, drive
from streams.errors import InputError
from streams.monitoring import metrics
from streams.saved_market import newer_state
from streams.shadow.growing_tables import GrowingCsv, is_intact, lacks_columns, widened_path, write_widened
from streams.shadow.store import Store, Stretch
from streams.shadow.timing import WallClock
from streams.tables.arrow import SCHEMAS, batch_of_blocks
from streams.tables.formats import RESULTS_FORMAT
from streams.tables.table_files import CsvFile
from streams.versions import newer_format

log = logging.getLogger(__name__)


class LocalMarket:
    """The market's state, its place in the log and the tables' lengths are committed together, after the rows."""

    def __init__(self, store: Store, name: str, clock: WallClock) -> None:
        self._store, self._clock = store, clock
        self._paths = {table: store.folder / f"{table}.csv" for table in SCHEMAS}
        saved = store.get("cleared")
        if saved:
            self._refuse_newer_formats(saved)
            self._put_widened_in_place(saved)
        if saved and all(is_intact(path, saved["table_bytes"].get(table)) for table, path in self._paths.items()):
            self._market, self._position = Market.restore(store.parts("market")), saved["position"]
            self._reopen_tables(saved["table_bytes"])
        else:
            if saved:
                log.warning("a table is missing or was changed, so all are cleared again from the event log")
            with store.transaction():
                store.put("cleared", None)
            self._market, self._position = Market(name), 0
            for table, path in self._paths.items():
                CsvFile(path, SCHEMAS[table]).close()
        metrics.hold(name, "engine")

    def close(self) -> None:
        metrics.release(self._market.name, "engine")

    def catch_up(self) -> None:
        for stretch in self._store.stretches(self._position):
            with self._clock.waiting():  # clearing writes nothing, so a signal may cut it short
                timed = list(self._clear(stretch))
            self._write([block for result, _ in timed for block in result.blocks])
            with self._store.transaction():
                self._store.put_parts("market", self._market.save())
                self._store.put("cleared", self._progress(stretch.end))
            self._position = stretch.end
            for result, solve_s in timed:
                metrics.note_result(result, solve_s)
            metrics.note_cleared(self._market.name, parse_event(stretch.lines[-1]).at.timestamp())

    def _clear(self, stretch: Stretch) -> Iterator[Published]:
        for event in map(parse_event, stretch.lines):
            for published in drive(self._market, event):
                yield published
                if published.may_save:
                    self._clock.check()

    def _write(self, blocks: list[Block]) -> None:
        by_table: dict[str, list[Block]] = defaultdict(list)
        for block in filter(len, blocks):
            by_table[block.table].append(block)
        for table, together in by_table.items():
            file = GrowingCsv(self._paths[table])
            file.write(batch_of_blocks(together))
            file.close()

    def _progress(self, position: int) -> dict[str, Any]:
        sizes = {table: path.stat().st_size for table, path in self._paths.items()}
        return {"position": position, "table_bytes": sizes, "results_format": RESULTS_FORMAT}

    def _refuse_newer_formats(self, saved: dict[str, Any]) -> None:
        newer_tables = newer_format("results", saved.get("results_format", 1), RESULTS_FORMAT)
        if newer := newer_tables or newer_state(self._store.parts("market")):
            raise InputError(f"{self._store.folder}: has {newer}; run the release that wrote it, or a later one")

    def _reopen_tables(self, committed_bytes: dict[str, int]) -> None:
        """Cut off rows that were never committed, and add the tables and columns that an earlier release lacked."""
        for table, path in self._paths.items():
            if table in committed_bytes:
                os.truncate(path, committed_bytes[table])
            else:
                CsvFile(path, SCHEMAS[table]).close()
        widened = {table: write_widened(path) for table, path in self._paths.items() if lacks_columns(path)}
        if widened:
            # The copies are committed before they replace the tables, so a start after a crash can finish the job.
            progress = self._progress(self._position)
            progress["table_bytes"] |= widened
            progress["widened"] = list(widened)
            with self._store.transaction():
                self._store.put("cleared", progress)
            self._put_widened_in_place(progress)

    def _put_widened_in_place(self, progress: dict[str, Any]) -> None:
        if tables := progress.pop("widened", None):
            for path in map(self._paths.__getitem__, tables):
                if widened_path(path).exists():
                    widened_path(path).replace(path)
            with self._store.transaction():
                self._store.put("cleared", progress)
