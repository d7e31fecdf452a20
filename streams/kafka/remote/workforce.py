"""Which workers serve a prefix, by their consumer group, and where a further market would wait least."""

import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

from kafka.errors import CoordinatorNotAvailableError, GroupAuthorizationFailedError

from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import JOURNAL

PATIENCE_S = 30.0
"""How long there may be no worker. It is enough for one to start, or to be restarted."""
_ASK_EVERY_S = 2


class Workforce:
    def __init__(self, cluster: Cluster, admin: Any, partitions: int) -> None:
        self._cluster, self._admin, self._partitions = cluster, admin, partitions
        self._owners: dict[int, str] = {}
        self._asked_at_s = -float("inf")
        self._absent_since_s: float | None = None

    def is_present(self) -> bool:
        """Whether a worker runs, or the broker will not say. Raises `RunError` once none has for `PATIENCE_S`."""
        now_s = time.monotonic()
        if now_s - self._asked_at_s >= _ASK_EVERY_S:
            self._asked_at_s = now_s
            self._absent_since_s = None if self._ask() else self._absent_since_s or now_s
        if self._absent_since_s is not None and now_s - self._absent_since_s >= PATIENCE_S:
            serve = f"flexreplay serve --broker {self._cluster.broker} --prefix {self._cluster.prefix}"
            raise RunError(f"no worker has run for {PATIENCE_S:g} s; start `{serve}`, and run this again to resume")
        return self._absent_since_s is None

    def least_busy_partition(self, busy: Iterable[int]) -> int:
        """`busy` has the partition of each market under way. The least busy worker comes first."""
        by_partition = Counter(busy)
        by_worker = Counter(self._owners.get(partition) for partition in by_partition.elements())
        return min(range(self._partitions), key=lambda one: (by_worker[self._owners.get(one)], by_partition[one]))

    def _ask(self) -> bool:
        name = self._cluster.topic("workers")
        try:
            group = self._admin.describe_groups([name])[name]
        except CoordinatorNotAvailableError:  # a new broker has none until its first group forms
            return False
        except GroupAuthorizationFailedError:
            return True
        if group["error"] and "GroupIdNotFound" not in group["error"]:
            return True
        self._owners = {
            partition: member["member_id"]
            for member in group["members"]
            if isinstance(assignment := member["member_assignment"], dict)  # it is empty during a rebalance
            for assigned in assignment["assigned_partitions"]
            if assigned["topic"] == self._cluster.topic(JOURNAL)
            for partition in assigned["partitions"]
        }
        return bool(group["members"])
