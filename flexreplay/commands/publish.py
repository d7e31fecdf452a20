"""`flexreplay publish`."""

import math
from datetime import datetime
from typing import Annotated

import typer

from flexreplay.commands.broker_options import DEFAULT_PREFIX, Broker, KafkaConfig, Prefix, configured_cluster
from flexreplay.commands.options import Assignments, Logs, Markets, Preset, Rules
from flexreplay.kafka_logging import quiet_kafka_client
from flexreplay.terminal import counted
from streams.errors import InputError


def publish(
    logs: Logs,
    broker: Broker,
    prefix: Prefix = DEFAULT_PREFIX,
    kafka_config: KafkaConfig = None,
    speed: Annotated[
        float | None, typer.Option("--speed", metavar="N", help="Send at N times real time, not flat out.")
    ] = None,
    skip_invalid: Annotated[
        bool, typer.Option("--skip-invalid", help="Send bad events to the rejects topic and go on.")
    ] = False,
    rules: Rules = None,
    assignments: Assignments = None,
    preset: Preset = None,
    markets: Markets = None,
    until: Annotated[
        str | None,
        typer.Option(
            "--until", metavar="TIME", help="Stop the clock short of TIME, the `at` of the next log's first event."
        ),
    ] = None,
) -> None:
    """Send logs to the service, ending with a clock that lets every run happen.

    Settings are not sent: give those of `serve`, so that the logs are checked as it will check them.
    """
    from flexreplay.findings import refuse_bad_events, tell_of_skipped_events
    from flexreplay.late_events import tell_of_late_sending
    from flexreplay.overrides import read_overrides
    from streams.kafka import feed, publisher
    from streams.kafka.already_sent import AlreadySent
    from streams.logs.event_log import MergedLogs
    from streams.logs.survey import Survey, admitted_events

    if speed is not None and not (speed > 0 and math.isfinite(speed)):
        raise InputError(f"--speed: should be a number above 0 (got {speed:g})")
    held_at = None if until is None else _time(until)
    quiet_kafka_client()
    cluster = configured_cluster(broker, prefix, kafka_config)
    overrides = read_overrides(rules, assignments, preset=preset)
    with MergedLogs(logs, markets or ()) as merged:
        sent = AlreadySent(cluster, merged.markets)
        with Survey(merged, overrides, sent.definitions) as survey:
            if not skip_invalid:
                refuse_bad_events(survey, ", so nothing was sent; --skip-invalid goes on without them")
            tell_of_skipped_events(survey, "the rejects topic")
            outlines = survey.outlines
            events = sent.noting_lateness(admitted_events(merged, overrides, {}, lambda _: None, sent.definitions))
            until_s = held_at.timestamp() if held_at else math.inf
            clocked = feed.paced(events, outlines, speed, until_s) if speed else feed.with_clocks(events, outlines)
            try:
                counts = publisher.publish(
                    cluster, feed.held_before(clocked, held_at) if held_at else clocked, survey.rejects()
                )
            finally:  # a paced feed often ends with Ctrl-C
                tell_of_late_sending(sent.lateness)
    clocks = counts.pop("clock", 0)
    print(
        f"sent {counted(counts.total(), 'event')} and {counted(clocks, 'clock')} "
        f"of {counted(len(outlines), 'market')} to {prefix}.* on {broker}"
    )
    if until:
        print(f"the clock stops short of {until}: events and runs from then on wait for the next `publish`")


def _time(text: str) -> datetime:
    from schemas.base import FieldError
    from schemas.codec import parse_event

    try:
        return parse_event({"type": "clock", "at": text}).at
    except FieldError as error:
        raise InputError(f"--until: {error.reason}") from None
