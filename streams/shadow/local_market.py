"""Clear the event log in this process, into CSV tables that grow as it goes."""

import logging
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from clearing.market import Market
from schemas.codec import parse_event
from schemas.results import Block, Result
from streams.monitoring import metrics
from streams.shadow.store import Store, Stretch
from streams.shadow.timing import WallClock
from streams.tables.arrow import SCHEMAS, batch_of_blocks
from streams.tables.table_files import CsvFile

log = logging.getLogger(__name__)


class _GrowingCsv(CsvFile):
    def __init__(self, path: Path) -> None:
        self._file = path.open("ab")

    def close(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
        super().close()


class LocalMarket:
    """The market's state, its place in the log and the tables' lengths are committed together, after the rows."""

    def __init__(self, store: Store, name: str, clock: WallClock) -> None:
        self._store, self._clock = store, clock
        self._paths = {table: store.folder / f"{table}.csv" for table in SCHEMAS}
        saved = store.get("cleared")
        if saved and all(self._is_intact(table, saved["table_bytes"].get(table)) for table in SCHEMAS):
            self._market, self._position = Market.restore(store.parts("market")), saved["position"]
            for table, path in self._paths.items():
                os.truncate(path, saved["table_bytes"][table])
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
            timed = list(self._clear(stretch))
            self._write([block for result, _ in timed for block in result.blocks])
            sizes = {table: path.stat().st_size for table, path in self._paths.items()}
            with self._store.transaction():
                self._store.put_parts("market", self._market.save())
                self._store.put("cleared", {"position": stretch.end, "table_bytes": sizes})
            self._position = stretch.end
            for result, solve_s in timed:
                metrics.note_result(result, solve_s)
            metrics.note_cleared(self._market.name, parse_event(stretch.lines[-1]).at.timestamp())

    def _clear(self, stretch: Stretch) -> Iterator[tuple[Result, float | None]]:
        for event in map(parse_event, stretch.lines):
            started_s = time.perf_counter()
            for result in self._market.advance(event):
                yield result, time.perf_counter() - started_s
                self._clock.check()
                started_s = time.perf_counter()
            yield from ((result, None) for result in self._market.apply(event))

    def _write(self, blocks: list[Block]) -> None:
        by_table: dict[str, list[Block]] = defaultdict(list)
        for block in filter(len, blocks):
            by_table[block.table].append(block)
        for table, together in by_table.items():
            file = _GrowingCsv(self._paths[table])
            file.write(batch_of_blocks(together))
            file.close()

    def _is_intact(self, table: str, size: int | None) -> bool:
        path = self._paths[table]
        if size is None or not path.exists() or path.stat().st_size < size:
            return False
        with path.open("rb") as file:
            header = file.readline()
            file.seek(size - 1)
            return header == ",".join(SCHEMAS[table].names).encode() + b"\n" and file.read(1) == b"\n"
