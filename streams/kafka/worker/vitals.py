"""What is wrong with a worker's sessions, for `/healthz`."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from kafka.errors import BrokerResponseError

from streams.kafka.worker.session import Session

FAILURES_IN_A_ROW = 3
STALLED_AFTER_S = 300
"""Longer than all the timeouts of one commit, after which a session fails by itself."""
UNREAD_AFTER_S = 60


@dataclass
class _History:
    """Of one stage and partition, through all its restarts."""

    failures: int = 0
    cause: str = ""
    checkpoint: dict[str, int] | None = None
    unread_since: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By topic: the offset beyond which there are records, and when that was first seen."""


class Vitals:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._histories: dict[str, _History] = {}

    def _history(self, session: Session) -> _History:
        history = self._histories.setdefault(session.name, _History())
        if session.committed or session.resume_at not in (None, history.checkpoint):
            history.failures, history.checkpoint = 0, session.resume_at
        return history

    def note_failure(self, session: Session) -> None:
        """Count it, unless the session could not even start for want of a broker, which is no fault of the worker."""
        history, error = self._history(session), session.error
        if session.resume_at is not None or _is_refusal(error):
            history.failures, history.cause = history.failures + 1, str(error)

    def faults(self, sessions: Iterable[Session]) -> Iterator[str]:
        """Say which stages have stopped working."""
        for session in sessions:
            history = self._history(session)
            if history.failures >= FAILURES_IN_A_ROW:
                yield f"{session.name} has failed {history.failures} times from the same checkpoint: {history.cause}"
            elif session.has_died():
                yield f"the thread of {session.name} has ended"
            elif session.turned_at_s and (idle_s := self._clock() - session.turned_at_s) > STALLED_AFTER_S:
                yield f"{session.name} has been stuck in one step for {idle_s:.0f} s"

    def notices(self, sessions: Iterable[Session]) -> Iterator[str]:
        """Say what stands still although the worker is sound, so that a restart would only disturb the rest."""
        for session in sessions:
            for market, state in session.committed.get("markets", {}).items():
                if state.get("failure"):
                    yield f"market {market!r} has stopped in {session.name}: {state['failure']}"
            if count := session.committed.get("turned_away"):
                yield f"{session.name} has turned {count:,} market(s) away, at the limit of --max-markets"
            yield from self._unread(session)

    def _unread(self, session: Session) -> Iterator[str]:
        since, now_s = self._history(session).unread_since, self._clock()
        for topic, offset in list(session.read_to.items()):
            end = session.ends.get(topic)
            if end is None or end.offset <= offset:
                since.pop(topic, None)
            elif topic not in since or since[topic][0] != offset:
                since[topic] = offset, now_s
            elif (waited_s := now_s - since[topic][1]) > UNREAD_AFTER_S:
                yield (
                    f"{session.name} has read nothing of {topic} beyond offset {offset} for {waited_s:.0f} s, although "
                    "there is more; a producer may have left a transaction open"
                )


def _is_refusal(error: Any) -> bool:
    return isinstance(error, BrokerResponseError) and not error.retriable
