"""`flexreplay shadow`."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexreplay.commands.broker_options import DEFAULT_PREFIX, KafkaConfig, Prefix, configured_cluster
from flexreplay.commands.options import Assignments, End, Logging, MapFile, Preset, Rules, Start
from flexreplay.kafka_logging import LogFormat, logging_to_stderr
from streams.errors import InputError

if TYPE_CHECKING:
    from schemas.events import Event

OASIS_URL = "https://oasis.caiso.com/oasisapi"
OUTLOOK_URL = "https://www.caiso.com/outlook"
_HUBS = ("TH_NP15_GEN-APND", "TH_SP15_GEN-APND", "TH_ZP26_GEN-APND")
_MOST_SECONDS = 86_400

CaBundle = Annotated[
    Path | None,
    typer.Option("--ca-bundle", metavar="FILE", help="PEM certificates of authorities to trust beside the usual ones."),
]


def shadow(
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LOG...]", help="Your own network, fleet and bids, in place of --model."),
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the log, replies, tables and state.")
    ] = Path("shadow"),
    nodes: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="NAME", help="A node whose prices to fetch. The three hubs if none is given."),
    ] = None,
    map_file: MapFile = None,
    start: Start = None,
    end: End = None,
    once: Annotated[bool, typer.Option("--once", help="Catch up with the present, then exit.")] = False,
    url: Annotated[str, typer.Option("--url", metavar="URL", help="Where OASIS is.")] = OASIS_URL,
    poll_s: Annotated[
        float, typer.Option("--poll", metavar="SECONDS", help="The time from one round of polls to the next.")
    ] = 150,
    spacing_s: Annotated[
        float, typer.Option("--rate-limit", metavar="SECONDS", help="The least time from a reply to the next request.")
    ] = 5,
    timeout_s: Annotated[
        float, typer.Option("--timeout", metavar="SECONDS", help="The longest a reply may take.")
    ] = 60,
    retries: Annotated[int, typer.Option("--retries", min=0, help="Further tries of a request in one round.")] = 5,
    review_days: Annotated[
        int, typer.Option("--review-days", min=0, max=366, help="How far back to look for corrected prices.")
    ] = 7,
    broker: Annotated[
        str | None,
        typer.Option("--broker", metavar="HOST:PORT", help="Feed `serve` through Kafka, and clear nothing here."),
    ] = None,
    prefix: Prefix = DEFAULT_PREFIX,
    kafka_config: KafkaConfig = None,
    port: Annotated[
        int, typer.Option("--port", min=0, max=65_535, help="The port of /metrics. 0 takes a free one.")
    ] = 6067,
    host: Annotated[str, typer.Option("--host", metavar="ADDRESS", help="Where HTTP listens.")] = "127.0.0.1",
    log_format: Logging = LogFormat.TEXT,
    rules: Rules = None,
    assignments: Assignments = None,
    preset: Preset = None,
    model: Annotated[
        str | None,
        typer.Option("--model", metavar="MODEL", help="`caiso`, or a file from `calibrate`. It needs no LOG."),
    ] = None,
    anchor: Annotated[
        bool, typer.Option("--anchor", help="Let CAISO's day-ahead prices shift the model's offers.")
    ] = False,
    gas_price: Annotated[
        float | None,
        typer.Option("--gas", metavar="PRICE", help="The model's gas price in $/MMBtu, in place of OASIS's."),
    ] = None,
    assumptions: Annotated[
        list[str] | None,
        typer.Option("--assume", metavar="KEY=VALUE", help="Change how the model's inputs are made from public data."),
    ] = None,
    outlook_url: Annotated[
        str | None,
        typer.Option("--outlook-url", metavar="URL", help="Where Today's Outlook is. The model needs it beside --url."),
    ] = None,
    ca_bundle: CaBundle = None,
) -> None:
    """Follow CAISO: poll its forecasts and prices, and clear a model beside the real market."""
    with logging_to_stderr(log_format), ExitStack() as cleanup:
        from flexreplay.overrides import read_overrides
        from streams.monitoring.health import Health, serving
        from streams.shadow import timing
        from streams.shadow.caiso.choice import read_choice
        from streams.shadow.client import Access
        from streams.shadow.loop import Plan, run_shadow
        from streams.shadow.poller import Polling
        from streams.sources.mapping import NameMap
        from streams.sources.notes import Notes

        _check_options(host, poll_s, spacing_s, timeout_s)
        outlook_url = OUTLOOK_URL if outlook_url is None and url == OASIS_URL else outlook_url
        access = Access(url, spacing_s, timeout_s, retries, ca_bundle=ca_bundle)
        plan = Plan(
            out,
            access,
            Polling(_node_names(nodes), poll_s, review_days),
            NameMap.read(map_file, Notes()),
            read_overrides(rules, assignments, start, end, preset),
            None if broker is None else configured_cluster(broker, prefix, kafka_config),
            once,
            read_choice(model, anchor, gas_price, assumptions or ()),
            None if outlook_url is None else replace(access, url=outlook_url, option="--outlook-url"),
        )
        if logs and model:
            raise InputError("--model: brings its own network and fleet, so it takes no LOG")
        events = _checked_events(logs, plan.overrides, cleanup) if logs else ()
        # A round may rightly take hours, so only readiness depends on it.
        health, clock = Health(clock=lambda: 0), timing.WallClock()
        address = cleanup.enter_context(serving(host, port, health))
        cleanup.enter_context(clock.stopping_on_signals())
        logging.getLogger("streams.shadow").info("following %s into %s; metrics at %s/metrics", url, out, address)
        run_shadow(plan, events, clock, health.report)
        if once and clock.stop_signal:  # it may not have caught up, so it must not look done
            raise typer.Exit(128 + clock.stop_signal)


def _checked_events(logs: Sequence[Path], overrides: Mapping[str, Any], cleanup: ExitStack) -> Iterable["Event"]:
    from flexreplay.findings import refuse_bad_events
    from streams.logs.event_log import MergedLogs
    from streams.logs.survey import Survey, admitted_events

    merged = cleanup.enter_context(MergedLogs(logs))
    with Survey(merged, overrides) as survey:
        refuse_bad_events(survey, ", so the shadow did not start")
    return admitted_events(merged, overrides, {}, on_reject=lambda _: None)


def _node_names(given: Sequence[str] | None) -> list[str]:
    names = list(dict.fromkeys(name.strip() for text in given or _HUBS for name in text.split(",")))
    if not all(names):
        raise InputError("--node: a name is empty")
    return names


def _check_options(host: str, poll_s: float, spacing_s: float, timeout_s: float) -> None:
    for option, seconds in (("--poll", poll_s), ("--timeout", timeout_s)):
        if not 0 < seconds <= _MOST_SECONDS:
            raise InputError(f"{option}: should be above 0 and at most {_MOST_SECONDS:,} seconds (got {seconds:g})")
    if not 0 <= spacing_s <= _MOST_SECONDS:
        raise InputError(f"--rate-limit: should be from 0 to {_MOST_SECONDS:,} seconds (got {spacing_s:g})")
    if not host.strip("[] "):  # to a socket, that means every address
        raise InputError("--host: is empty; 0.0.0.0 listens on every address")
