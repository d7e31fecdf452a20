"""`flexreplay serve`."""

import math
import os
import sys
import threading
from typing import Annotated

import typer

from flexreplay.commands.broker_options import DEFAULT_PREFIX, Broker, KafkaConfig, Prefix, configured_cluster
from flexreplay.commands.options import Assignments, Logging, Preset, Rules, Watch
from flexreplay.kafka_logging import LogFormat, logging_to_stderr
from streams.errors import InputError

_MAX_TAKEOVER_S = 1800


def serve(
    broker: Broker,
    prefix: Prefix = DEFAULT_PREFIX,
    kafka_config: KafkaConfig = None,
    port: Annotated[int, typer.Option("--port", min=0, max=65_535, help="The HTTP port. 0 takes a free one.")] = 6066,
    host: Annotated[str, typer.Option("--host", metavar="ADDRESS", help="Where HTTP listens.")] = "127.0.0.1",
    grace_s: Annotated[
        float | None,
        typer.Option(
            "--grace", metavar="SECONDS", help="How long a silent topic may hold a market back. For ever if not given."
        ),
    ] = None,
    overrun_s: Annotated[
        float, typer.Option("--overrun", metavar="SECONDS", help="Report a solve that takes longer than this.")
    ] = 60,
    takeover_s: Annotated[
        float,
        typer.Option("--takeover", metavar="SECONDS", help="Others take over once this worker is silent so long."),
    ] = 10,
    watch: Watch = None,
    log_format: Logging = LogFormat.TEXT,
    rules: Rules = None,
    assignments: Assignments = None,
    preset: Preset = None,
    max_markets: Annotated[
        int, typer.Option("--max-markets", metavar="N", min=1, help="The most markets on each input partition.")
    ] = 1000,
) -> None:
    """Clear the events that arrive on Kafka topics, and publish the results, until stopped."""
    with logging_to_stderr(log_format):
        from flexreplay.overrides import read_overrides

        _check_options(host, grace_s, overrun_s, takeover_s)
        cluster = configured_cluster(broker, prefix, kafka_config)
        overrides = read_overrides(rules, assignments, preset=preset)
        from streams.kafka.live import Timing
        from streams.kafka.worker import service
        from streams.monitoring import metrics

        metrics.watch_buses(watch or ())
        service.serve(cluster, overrides, host, port, Timing(grace_s, overrun_s), takeover_s, max_markets)
    if any(thread.name.startswith("market ") for thread in threading.enumerate()):
        # A solve cannot be interrupted, and would crash an interpreter that is shutting down around it.
        sys.stderr.flush()
        os._exit(0)


def _check_options(host: str, grace_s: float | None, overrun_s: float, takeover_s: float) -> None:
    for option, seconds in (("--grace", grace_s), ("--overrun", overrun_s)):
        if seconds is not None and not 0 < seconds < math.inf:
            raise InputError(f"{option}: should be a number of seconds above 0 (got {seconds:g})")
    if not 1 <= takeover_s <= _MAX_TAKEOVER_S:
        raise InputError(f"--takeover: should be from 1 to {_MAX_TAKEOVER_S} seconds (got {takeover_s:g})")
    if not host.strip("[] "):  # to a socket, that means every address
        raise InputError("--host: is empty; 0.0.0.0 listens on every address")
