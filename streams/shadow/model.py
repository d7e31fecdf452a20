"""The user's logs, kept in the store and let into the event log as the clock reaches each event."""

import hashlib
import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import orjson

from schemas.base import rfc3339
from schemas.codec import dump_event, event_data, parse_event
from schemas.events import Clock, Event, Forecast, Network, Resource, Rules
from schemas.settings import merged, resolve
from streams.errors import InputError
from streams.shadow.feeds import DAY_S, Feed
from streams.shadow.store import Store

_QUARTER_S = 900

log = logging.getLogger(__name__)


class Model:
    """The start, the market and the settings are fixed by a folder's first run. The end may change."""

    def __init__(
        self,
        store: Store,
        events: Iterable[Event],
        overrides: Mapping[str, Any],
        now_s: float,
        areas: Iterable[str] = (),
    ) -> None:
        """`areas` are those of a network that is not among the events, but will be defined in time."""
        self._store = store
        asked = resolve(overrides)
        self.end_s = int(asked.end.timestamp()) if asked.end else None
        settings = {key: value for key, value in merged(overrides).items() if key not in ("start", "end")}
        start_s = int(asked.start.timestamp()) if asked.start else None
        with store.transaction():
            if store.get("clock_s") is None:
                store.database.execute("DELETE FROM model")
                store.database.execute("DELETE FROM facts WHERE name IN ('market', 'defined_s')")
                store.put("start_s", int(now_s) // _QUARTER_S * _QUARTER_S if start_s is None else start_s)
                store.put("settings", settings)
            self.start_s: int = store.get("start_s")
            self._require_as_before(start_s, settings)
            self._defined_s: dict[str, float] = store.get("defined_s", {f"area {area}": 0 for area in areas})
            self._take(events)
        self.market: str = store.get("market", "main")
        span = {"start": rfc3339(self.start_s), "end": None if self.end_s is None else rfc3339(self.end_s)}
        self._overrides = store.get("settings") | span

    @property
    def is_empty(self) -> bool:
        """With no network there is no market, and the shadow only records."""
        return not self._defined_s

    def span_s(self, feed: Feed) -> tuple[int, float]:
        """Return the start and the end of what is needed of a feed. The last runs look past the end."""
        return self.start_s, math.inf if self.end_s is None else self.end_s + (0 if feed.is_price else feed.ahead_s)

    def defined_s(self, forecast: Forecast) -> float | None:
        """From when the model has the forecast's subject, if ever."""
        return 0 if self.is_empty else self._defined_s.get(subject_of(forecast))

    def release(self, clock_s: int | None, until_s: int) -> Iterator[Event]:
        """Within a transaction: the events up to `until_s`. One that the clock has passed is marked late."""
        store, unsent = self._store, "unsent IS NOT NULL AND at_s <= ?"
        rows = store.database.execute(f"SELECT at_s, unsent FROM model WHERE {unsent} ORDER BY at_s, rowid", (until_s,))
        due = rows.fetchall()
        store.database.execute(f"UPDATE model SET unsent = NULL WHERE {unsent}", (until_s,))
        if not self.is_empty and store.get("overrides") != self._overrides:
            store.put("overrides", self._overrides)
            first_s = min(self.start_s - 2 * DAY_S, due[0][0] if due else until_s)
            yield self._overridden(Rules(at=moment(first_s if clock_s is None else clock_s + 1), market=self.market))
        for at_s, line in due:
            event = parse_event(line)
            if clock_s is not None and at_s <= clock_s:
                event = event.model_copy(update={"at": moment(clock_s + 1), "original_at": event.at})
            yield self._overridden(event) if isinstance(event, Rules) else event

    def _overridden(self, rules: Rules) -> Event:
        """The options go into the log, whose replay then needs none."""
        envelope = {key: value for key, value in event_data(rules).items() if key not in rules.settings}
        return parse_event(envelope | merged(rules.settings, self._overrides))

    def _require_as_before(self, start_s: int | None, settings: dict[str, Any]) -> None:
        folder = self._store.folder
        if start_s not in (None, self.start_s):
            raise InputError(f"--start: the shadow in {folder} began at {rfc3339(self.start_s)}; choose another --out")
        if settings and settings != merged(before := self._store.get("settings")):
            began = f"began with the settings {orjson.dumps(before).decode()}"
            raise InputError(f"the shadow in {folder} {began}; give the same or none, or choose another --out")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise InputError(f"--end: is not after the start, {rfc3339(self.start_s)}")

    def _take(self, events: Iterable[Event]) -> None:
        store, past = self._store, 0
        only_recorded = self.is_empty and store.get("clock_s") is not None
        market = store.get("market")
        copies: Counter[bytes] = Counter()  # of A, B, A at one moment, the second A undoes B
        for event in events:
            if only_recorded:
                raise InputError(f"the shadow in {store.folder} began without a model; choose another --out")
            if (market := market or event.market) != event.market:
                raise InputError(f"a shadow follows one market, but there are {market!r} and {event.market!r}")
            if isinstance(event, Forecast) and event.resource is None and event.end_s <= self.start_s:
                past += 1
            elif not isinstance(event, Clock):
                at_s, line = event.at.timestamp(), dump_event(event)
                copies[digest := hashlib.blake2b(line, digest_size=16).digest()] += 1
                row = (b"%b%d" % (digest, copies[digest]), at_s, line)
                store.database.execute("INSERT OR IGNORE INTO model VALUES (?, ?, ?)", row)
                known_s = max(at_s, store.get("clock_s", -1) + 1) if (names := _defines(event)) else at_s
                for name in names:
                    self._defined_s.setdefault(name, known_s)
        if market:
            if not any(name.startswith("area ") for name in self._defined_s):
                raise InputError("the logs have no `network` event, so they are no model to clear")
            store.put("market", market)
        store.put("defined_s", self._defined_s)
        if past:
            log.info("left out %d load forecast(s) of the logs that end before the start", past)


def subject_of(forecast: Forecast) -> str:
    if forecast.resource is not None:
        return f"resource {forecast.resource}"
    return f"bus {forecast.bus}" if forecast.area is None else f"area {forecast.area}"


def moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def _defines(event: Event) -> list[str]:
    if isinstance(event, Network):
        return [name for bus in event.buses for name in (f"bus {bus.id}", f"area {bus.area}")]
    return [f"resource {event.id}"] if isinstance(event, Resource) else []
