"""Clients of the Kafka service: a producer of events, and a reader of results."""

import math
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import polars as pl

from flexreplay.api.frames import table_schema
from flexreplay.api.inputs import Place, event_line
from flexreplay.api.local_time import local_start
from flexreplay.commands.broker_options import DEFAULT_PREFIX, configured_cluster
from flexreplay.kafka_logging import quiet_kafka_client
from flexreplay.terminal import counted
from schemas.base import FieldError
from schemas.codec import event_data, parse_event
from schemas.events import Clock, Event
from streams.errors import InputError
from streams.logs.renaming import checked_market

if TYPE_CHECKING:
    from streams.kafka.client.cluster import Cluster
    from streams.kafka.result_reader import ResultReader

EventLike = Event | Mapping[str, Any]
_POLL_S = 0.2


class Producer:
    """Sends events and clocks to the service. `market` is that of the events that name none."""

    def __init__(
        self, broker: str, *, prefix: str = DEFAULT_PREFIX, kafka_config: Place | None = None, market: str = "main"
    ) -> None:
        from streams.kafka.publisher import Publisher

        self.market = checked_market(market, "market")
        self._clocks: dict[str, datetime] = {}
        self._publisher: Publisher | None = Publisher(_cluster(broker, prefix, kafka_config))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._publisher is not None:
            self._publisher.close()
            self._publisher = None

    def send(self, events: EventLike | Iterable[EventLike]) -> None:
        """Send one event or many, and return once the broker has them. If any is malformed, none is sent."""
        items = [events] if isinstance(events, Event | Mapping | str | bytes) else events
        checked = []
        for index, item in enumerate(items):
            try:
                checked.append(self._checked(index, item))
            except FieldError as error:
                raise InputError(f"events[{index}]: {error}") from None
        self._send(checked)

    def clock(self, at: datetime | str, market: str | None = None) -> None:
        """Promise on all four topics that no more events up to `at` will come, so the runs up to then can clear."""
        try:
            clock = self._checked(0, {"type": "clock", "at": at, "market": self.market if market is None else market})
        except FieldError as error:
            raise InputError(f"clock: {error}") from None
        self._send([clock])

    def _checked(self, index: int, item: object) -> Event:
        if isinstance(item, Event):  # checked again, since `model_copy` and `model_construct` check nothing
            item = event_data(item) | ({"market": item.market} if "market" in item.model_fields_set else {})
        if not isinstance(item, Mapping):
            raise FieldError("", f"should be an event or a dictionary, not {type(item).__name__}")
        return parse_event(event_line(index, {"market": self.market, **item}))

    def _send(self, events: list[Event]) -> None:
        if self._publisher is None:
            raise InputError("the producer is closed")
        self._publisher.send([record for event in events for record in self._publisher.records_of(event)])
        behind = 0
        for event in events:
            clock = self._clocks.get(event.market)
            if isinstance(event, Clock):
                self._clocks[event.market] = max(clock or event.at, event.at)
            elif clock and event.at <= clock:
                behind += 1
        if behind:
            message = f"{counted(behind, 'event')} sent behind this producer's clock: late, unless an exact repeat"
            warnings.warn(message, RuntimeWarning, stacklevel=3)


def stream_results(
    broker: str,
    table: str,
    *,
    prefix: str = DEFAULT_PREFIX,
    kafka_config: Place | None = None,
    market: str | None = None,
    start: Literal["beginning", "now"] = "beginning",
    follow: bool = False,
    idle_s: float | None = None,
    timezone: str | None = None,
) -> Iterator[pl.DataFrame]:
    """Yield a table's committed rows as frames, in order for each market.

    It ends with what was published before the call. With `follow` it goes on, until no row has come for `idle_s`.
    A record does not name its time zone, so frames have `interval_start_local` only if `timezone` is given.
    """
    from streams.kafka.result_reader import ResultReader

    if "market" not in table_schema(table).names and market is not None:
        raise InputError(f"market: the rows of {table} belong to no market")
    if start not in ("beginning", "now"):
        raise InputError(f"start: should be 'beginning' or 'now' (got {start!r})")
    if not follow and (start == "now" or idle_s is not None):
        raise InputError("start='now' and idle_s need follow=True")
    if idle_s is not None and not idle_s > 0:
        raise InputError(f"idle_s: should be a number of seconds above 0 (got {idle_s!r})")
    try:
        added = [local_start(timezone)] if timezone is not None and "run" in table_schema(table).names else []
    except ValueError as error:
        raise InputError(f"timezone: {error}") from None
    name = None if market is None else checked_market(market, "market")
    reader = ResultReader(_cluster(broker, prefix, kafka_config), [table], name, from_now=start == "now")
    return _frames(reader, table, follow, idle_s or math.inf, added)


def _frames(
    reader: "ResultReader", table: str, follow: bool, idle_s: float, added: list[pl.Expr]
) -> Iterator[pl.DataFrame]:
    with closing(reader):
        if not follow:
            yield from (pl.DataFrame(batches[table]).with_columns(added) for batches in reader.to_end() if batches)
            return
        heard_s = time.monotonic()
        while time.monotonic() - heard_s < idle_s:
            if batches := reader.poll(_POLL_S):
                yield pl.DataFrame(batches[table]).with_columns(added)
                heard_s = time.monotonic()


def _cluster(broker: str, prefix: str, kafka_config: Place | None) -> "Cluster":
    quiet_kafka_client()
    path = kafka_config or os.environ.get("FLEXREPLAY_KAFKA_CONFIG")
    return configured_cluster(broker, prefix, Path(path) if path else None)
