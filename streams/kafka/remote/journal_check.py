"""Whether a market's journal holds what was sent and nothing else. Only then are its results those of a replay."""

import hashlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import orjson

from schemas.codec import dump_event, parse_event
from schemas.events import Clock, Event, Rules
from streams.kafka.sequencer.duplicates import digest, subject

_SETTINGS_NAMED = 5


class Fingerprint:
    """Of one market's events in order, without the clocks and the exact repeats that the sequencer drops."""

    def __init__(self) -> None:
        self.rules: list[dict[str, Any]] = []
        self.count = self.late_count = 0
        self.digest = hashlib.sha256()
        self._last_words: dict[Hashable, bytes] = {}

    def add(self, event: Event) -> None:
        if isinstance(event, Clock):
            return
        line_digest = digest(dump_event(event))
        if self._last_words.get(about := subject(event)) == line_digest:
            return
        self._last_words[about] = line_digest
        self.count += 1
        self.late_count += event.original_at is not None
        if isinstance(event, Rules):
            self.rules.append(dict(_dotted(event.settings)))
        else:
            self.digest.update(line_digest)


def opening_fault(sent: Fingerprint, first_line: bytes) -> str | None:
    """Say whether a worker changed the market's first rules, which shows long before the market is cleared."""
    event = parse_event(first_line)
    return _changed_settings(sent.rules[0], dict(_dotted(event.settings))) if isinstance(event, Rules) else None


def journal_fault(sent: Fingerprint, lines: Iterable[bytes]) -> str | None:
    """Say how the whole journal differs from what was sent, or return None if it does not."""
    journal, silent = Fingerprint(), set[str]()
    for event in map(parse_event, lines):
        journal.add(event)
        silent.update(event.silent if isinstance(event, Clock) else ())
    if silent:
        return f"a worker's --grace let it go on without the topics {', '.join(sorted(silent))}; serve without --grace"
    if (late := journal.late_count - sent.late_count) > 0:
        return f"{late:,} of its events came late, so earlier runs did not see them"
    for asked, applied in zip(sent.rules, journal.rules, strict=False):
        if fault := _changed_settings(asked, applied):
            return fault
    for applied in journal.rules[len(sent.rules) :]:
        if fault := _changed_settings(sent.rules[-1], applied):
            return fault
    if journal.count != sent.count or journal.digest.digest() != sent.digest.digest():
        return f"the {journal.count:,} events of its journal are not the {sent.count:,} that were sent"
    return None


def _changed_settings(asked: Mapping[str, Any], applied: Mapping[str, Any]) -> str | None:
    changes = [
        f"{key} is {_json(value)} in place of {_json(asked.get(key))}"
        for key, value in applied.items()
        if value != asked.get(key)
    ]
    if not changes:
        return None
    listed = ", ".join(changes[:_SETTINGS_NAMED]) + (" and more" if len(changes) > _SETTINGS_NAMED else "")
    return f"a worker has settings of its own, so {listed}; serve without --set, --preset and --rules"


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _json(value: Any) -> str:
    return orjson.dumps(value).decode()
