"""Clear a study's replays on the service's workers."""

import os
from functools import partial
from pathlib import Path

from flexreplay.commands.broker_options import DEFAULT_PREFIX, configured_cluster
from flexreplay.comparison.replays import Executor
from flexreplay.kafka_logging import quiet_kafka_client


def service_executor(
    broker: str,
    prefix: str = DEFAULT_PREFIX,
    kafka_config: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
) -> Executor:
    """Check the address and the settings. Nothing connects until there is a replay to clear."""
    from flexreplay.comparison.on_workers import clear_on_workers  # a local study needs no Kafka client

    quiet_kafka_client()
    path = kafka_config or os.environ.get("FLEXREPLAY_KAFKA_CONFIG")
    return partial(clear_on_workers, configured_cluster(broker, prefix, Path(path) if path else None), jobs=jobs)
