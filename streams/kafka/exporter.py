"""The committed results as table files, with the journal that gives exactly those results."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from schemas.codec import parse_event
from schemas.events import Clock, Event
from schemas.results import TABLES, Reject
from streams.errors import RunError
from streams.kafka import result_records
from streams.kafka.client.records import number_of
from streams.kafka.client.topics import JOURNAL, REJECTS
from streams.kafka.progress import Progress
from streams.logs.event_log import write_log
from streams.tables.writer import TableWriter

JOURNAL_FILE = "journal.jsonl"


def export(progress: Progress, tables: TableWriter, on_late: Callable[[Event], None] = lambda _: None) -> int:
    """Write each market up to its `Tally.cut`, and return how many events the journal file holds."""
    cluster, partitions = progress.cluster, progress.partitions
    cuts = {market: state["cut"] for market, state in progress.markets("engine").items() if state["cut"]}
    served = [table for table in TABLES if table in partitions]  # an earlier release has no topic for a later table
    spans = cluster.offsets({name: range(partitions[name]) for name in (*served, JOURNAL, REJECTS)})

    def offsets_of(name: str) -> dict[Any, range]:
        return {key: span for key, span in spans.items() if key.topic == cluster.topic(name)}

    def first_records(name: str, wanted: Mapping[str, int]) -> Iterator[bytes]:
        counts: Counter[str] = Counter()
        records = cluster.read(offsets_of(name), enough=lambda: all(counts[key] >= wanted[key] for key in wanted))
        for record in records:
            market = (record.key or b"").decode(errors="replace")
            if counts[market] < wanted.get(market, 0) and (number := number_of(record)) is not None:
                if number != counts[market] + 1:
                    break
                counts[market] = number
                yield record.value
        for market, count in wanted.items():
            if counts[market] < count:
                raise RunError(f"{cluster.topic(name)} has lost record {counts[market] + 1} of market {market!r}")

    def journal() -> Iterator[Event]:
        for line in first_records(JOURNAL, {market: cut["applied"] for market, cut in cuts.items()}):
            if (event := parse_event(line)).original_at:
                on_late(event)
            yield event
        for market, cut in sorted(cuts.items()):
            yield Clock(at=datetime.fromtimestamp(cut["time_s"], UTC), market=market, stop=True)

    for table in served:
        values = first_records(table, {market: cut["records"].get(table, 0) for market, cut in cuts.items()})
        for block in result_records.decode_all(table, values):
            tables.write(block)
    for record in cluster.read(offsets_of(REJECTS)):
        tables.reject(Reject.model_validate_json(record.value))
    with tables.companion(JOURNAL_FILE) as path:
        return write_log(path, journal())
