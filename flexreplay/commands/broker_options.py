"""Options of the commands that use Kafka."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from streams.kafka.client.cluster import Cluster

Broker = Annotated[str, typer.Option("--broker", metavar="HOST:PORT", help="A Kafka broker, or several with commas.")]
Prefix = Annotated[str, typer.Option("--prefix", metavar="PREFIX", help="Topics are named PREFIX.bids and so on.")]
KafkaConfig = Annotated[
    Path | None,
    typer.Option(
        "--kafka-config",
        metavar="FILE",
        envvar="FLEXREPLAY_KAFKA_CONFIG",
        help="TLS, SASL and topic settings, as NAME=VALUE lines. FLEXREPLAY_KAFKA_* variables win over it.",
    ),
]
DEFAULT_PREFIX = "flexreplay"


def configured_cluster(broker: str, prefix: str, kafka_config: Path | None) -> "Cluster":
    from streams.kafka.client.cluster import Cluster
    from streams.kafka.client.config import read_config

    return Cluster(broker, prefix, *read_config(kafka_config, os.environ))
