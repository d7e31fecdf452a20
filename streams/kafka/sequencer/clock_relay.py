"""With several input partitions, a clock visits each of them before it counts.

Clients hash keys in different ways, so a market's events may lie in any partition, and are moved to its home. A clock
that went straight home would overtake them and make them late. Each partition's sequencer passes a clock on only after
it has moved the records before it, so the clock comes home behind every event that Kafka had when it was sent.
"""

from typing import Any, NamedTuple

from streams.kafka.client.records import Outgoing, hops_of
from streams.kafka.client.topics import home_partition


class ClockRelay(NamedTuple):
    partition: int
    partitions: int

    def next_hop(self, topic: str, market: str, record: Any) -> Outgoing | None:
        """Return the record that passes this clock on, or None if it has been everywhere and is home."""
        key, hops = market.encode(), hops_of(record) or 0
        home = home_partition(key, self.partitions)
        if hops > self.partitions or (home + hops) % self.partitions != self.partition:
            hops = 0  # it was not put here by the relay
        if hops == self.partitions:
            return None
        return Outgoing(topic, key, record.value, partition=(home + hops + 1) % self.partitions, hops=hops + 1)
