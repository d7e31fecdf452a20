"""`flexreplay publish`."""

import math
from typing import Annotated

import typer

from flexreplay.commands.broker_options import DEFAULT_PREFIX, Broker, KafkaConfig, Prefix, configured_cluster
from flexreplay.commands.options import Assignments, Logs, Preset, Rules
from flexreplay.kafka_logging import quiet_kafka_client
from flexreplay.terminal import counted
from streams.errors import InputError


def publish(
    logs: Logs,
    broker: Broker,
    prefix: Prefix = DEFAULT_PREFIX,
    kafka_config: KafkaConfig = None,
    speed: Annotated[
        float | None, typer.Option("--speed", metavar="N", help="N times real time. Flat out if not given.")
    ] = None,
    skip_invalid: Annotated[
        bool, typer.Option("--skip-invalid", help="Send bad events to the rejects topic and go on.")
    ] = False,
    rules: Rules = None,
    assignments: Assignments = None,
    preset: Preset = None,
) -> None:
    """Send logs to the service, ending with a clock that lets every run happen.

    Settings are not sent: give those of `serve`, so that the logs are checked as it will check them.
    """
    from flexreplay.findings import refuse_bad_events, tell_of_skipped_events
    from flexreplay.overrides import read_overrides
    from streams.kafka import feed, publisher
    from streams.logs.event_log import MergedLogs
    from streams.logs.survey import Survey, admitted_events

    if speed is not None and not (speed > 0 and math.isfinite(speed)):
        raise InputError(f"--speed: should be a number above 0 (got {speed:g})")
    quiet_kafka_client()
    cluster = configured_cluster(broker, prefix, kafka_config)
    overrides = read_overrides(rules, assignments, preset=preset)
    with MergedLogs(logs) as merged, Survey(merged, overrides) as survey:
        if not skip_invalid:
            refuse_bad_events(survey, ", so nothing was sent; --skip-invalid goes on without them")
        tell_of_skipped_events(survey, "the rejects topic")
        events, outlines = admitted_events(merged, overrides, {}, on_reject=lambda _: None), survey.outlines
        clocked = feed.with_clocks(events, outlines) if speed is None else feed.paced(events, outlines, speed)
        counts = publisher.publish(cluster, clocked, survey.rejects())
    clocks = counts.pop("clock", 0)
    print(
        f"sent {counted(counts.total(), 'event')} and {counted(clocks, 'clock')} "
        f"of {counted(len(outlines), 'market')} to {prefix}.* on {broker}"
    )
