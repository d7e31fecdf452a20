"""The sessions of one worker, kept in step with the partitions that its group gives it."""

import logging
import time
from collections.abc import Iterable, Iterator

from kafka.errors import KafkaError

from streams.kafka.client.cluster import Cluster
from streams.kafka.stage import StageKind
from streams.kafka.worker.session import Session
from streams.kafka.worker.vitals import Vitals
from streams.monitoring import metrics

_RETRY_S = 2.0

log = logging.getLogger(__name__)


class Assignment:
    def __init__(self, cluster: Cluster, partitions: dict[str, int], kinds: Iterable[StageKind]) -> None:
        self.cluster, self._partitions, self.kinds = cluster, partitions, tuple(kinds)
        self.sessions: list[Session] = []
        self._failed_at: dict[Session, float] = {}
        self.vitals = Vitals()

    def assign(self, assigned: Iterable[tuple[str, int]]) -> None:
        """Start afresh from the checkpoints, even for a partition held before: another worker may have had it since."""
        self.revoke()
        self.sessions = [
            Session(self.cluster, self._partitions, kind, partition)
            for topic, partition in sorted(assigned)
            for kind in self.kinds
            if topic == self.cluster.topic(kind.inputs[0])
        ]

    def revoke(self) -> list[Session]:
        closed, self.sessions, self._failed_at = self.sessions, [], {}
        self.vitals = Vitals()
        for session in closed:
            session.close()
        return closed

    def restored(self) -> Iterator[Session]:
        return (session for session in self.sessions if session.resume_at is not None and session.error is None)

    def supervise(self) -> None:
        """Restart each session that Kafka failed or fenced, and raise any other session's error."""
        for index, session in enumerate(self.sessions):
            if session.error is None:
                continue
            if not isinstance(session.error, KafkaError):
                raise session.error
            if session not in self._failed_at:
                log.warning("%s will start again from its checkpoint: %s", session.name, session.error)
                metrics.RESTARTS.labels(session.kind.name).inc()
                self.vitals.note_failure(session)
                self._failed_at[session] = time.monotonic()
            elif time.monotonic() - self._failed_at[session] > _RETRY_S:
                del self._failed_at[session]
                self.sessions[index] = Session(self.cluster, self._partitions, session.kind, session.partition)
