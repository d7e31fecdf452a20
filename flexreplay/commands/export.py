"""`flexreplay export`."""

from collections import Counter, defaultdict
from typing import Annotated

import typer

from flexreplay.commands.broker_options import DEFAULT_PREFIX, Broker, KafkaConfig, Prefix, configured_cluster
from flexreplay.commands.options import Force, Format, Out, TableFormat
from flexreplay.kafka_logging import quiet_kafka_client
from flexreplay.terminal import complain, counted, one_line
from streams.errors import InputError, RunError


def export(
    broker: Broker,
    out: Out,
    prefix: Prefix = DEFAULT_PREFIX,
    kafka_config: KafkaConfig = None,
    format: Format = TableFormat.PARQUET,
    wait: Annotated[
        bool, typer.Option("--wait", help="First wait until the service has caught up with all that was published.")
    ] = False,
    timeout_s: Annotated[
        float, typer.Option("--timeout", metavar="SECONDS", min=0, help="The longest that --wait waits.")
    ] = 900,
    force: Force = False,
) -> None:
    """Write the service's committed tables so far, and journal.jsonl, whose replay gives the same tables."""
    from flexreplay.late_events import tell_of_late_journal
    from schemas.results import TABLES
    from streams.kafka import exporter
    from streams.kafka.client.kept_consumers import keeping_consumers
    from streams.kafka.client.topics import ALL_TOPICS, find_topics
    from streams.kafka.progress import Progress
    from streams.tables.formats import FIRST_COLUMNS
    from streams.tables.writer import TableWriter

    quiet_kafka_client()
    cluster = configured_cluster(broker, prefix, kafka_config)
    late: dict[str, Counter[str]] = defaultdict(Counter)
    with (
        TableWriter(out, format.value, force=force) as tables,
        cluster.explaining_errors(),
        keeping_consumers(cluster) as cluster,
    ):
        partitions = find_topics(cluster)
        added_tables = TABLES.keys() - FIRST_COLUMNS.keys()  # the service of an earlier release has no topic for them
        if missing := [name for name in ALL_TOPICS if name not in partitions and name not in added_tables]:
            raise InputError(f"{broker} has no topic {cluster.topic(missing[0])}; is --prefix that of `serve`?")
        progress = Progress(cluster, partitions)
        if wait:
            progress.wait(timeout_s)
        else:
            progress.refresh()
        events = exporter.export(progress, tables, lambda event: late[event.market].update([event.type]))

    rows = tables.row_counts
    print(
        f"wrote {counted(rows['runs'], 'run')}, {counted(rows['rejects'], 'reject')} "
        f"and a journal of {counted(events, 'event')} to {one_line(str(out))}"
    )
    tell_of_late_journal(late)
    if rows["rejects"]:
        rejected, table = counted(rows["rejects"], "event"), out / f"rejects.{format.value}"
        complain(f"warning: {rejected} rejected, which no run saw; {table} gives the field and the reason of each")
    if not wait and (backlog := progress.backlog(progress.input_offsets())):
        complain(f"the service has more to do: {backlog}; --wait waits for it")
    for market, state in progress.markets("sequencer").items():
        if state["waiting"]:
            waiting = counted(state["waiting"], "event")
            complain(f"market {market!r} holds {waiting} back until a later clock on {', '.join(state['awaits'])}")
    if turned_away := progress.turned_away():
        complain(f"the service turned away {counted(turned_away, 'market')} at its --max-markets; see the rejects")
    failures = progress.failures().items()
    if stopped := [f"market {market!r} has stopped, and its tables end there: {why}" for market, why in failures]:
        raise RunError("\n".join(stopped))
