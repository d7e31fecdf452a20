"""Several real Apache Kafka nodes on loopback, which replicate every topic."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from streams.kafka.local_broker import LocalBroker, LocalKafka, Seat, free_port, new_cluster_id

_NODE_IDS = (1, 2, 3)
_REPLICATED = {
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    "log.cleaner.dedupe.buffer.size": 16 * 2**20,  # the default would take a quarter of the heap
}


class LocalCluster(LocalKafka):
    """Three nodes, each both broker and controller. Any one can be stopped and started again while the others work."""

    def __init__(
        self, folder: Path, properties: Mapping[str, object] | None = None, plugins: Sequence[Path] = ()
    ) -> None:
        ports: set[int] = set()
        while len(ports) < 2 * len(_NODE_IDS):  # a port that is free can be offered twice
            ports.add(free_port())
        cluster_id, controllers = new_cluster_id(), {node: f"127.0.0.1:{ports.pop()}" for node in _NODE_IDS}
        self.nodes = {
            node: LocalBroker(
                folder / f"node-{node}",
                ports.pop(),
                properties={**_REPLICATED, **(properties or {})},
                plugins=plugins,
                seat=Seat(cluster_id, node, controllers),
            )
            for node in _NODE_IDS
        }
        self.address = ",".join(node.address for node in self.nodes.values())
        """As `--broker` takes it."""

    def start(self) -> None:
        with ThreadPoolExecutor(len(self.nodes)) as pool:  # none is ready until a majority can vote
            list(pool.map(LocalBroker.start, self.nodes.values()))

    def stop(self) -> None:
        """Kill every node. The last could not stop in good order, as it would wait for a majority."""
        for node in self.nodes.values():
            node.stop(grace_s=0)
