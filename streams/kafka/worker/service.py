"""A worker: the sequencer and the engine as Faust agents, with an HTTP port beside them."""

import asyncio
import gc
import logging
import signal
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import faust.app

from schemas.events import INPUT_TOPICS
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import ENGINE_CHECKPOINTS, JOURNAL, SEQUENCER_CHECKPOINTS, prepare_topics
from streams.kafka.engine.engine import Engine
from streams.kafka.live import Timing
from streams.kafka.sequencer.limits import MAX_MARKETS
from streams.kafka.sequencer.sequencer import Sequencer
from streams.kafka.stage import StageKind
from streams.kafka.worker.assignment import Assignment
from streams.kafka.worker.faust_consumer import CheckpointConsumer
from streams.kafka.worker.group_refusal import group_refusal
from streams.monitoring import metrics
from streams.monitoring.health import Health, serving

_SUPERVISE_EVERY_S = 0.05
_STOP_TIMEOUT_S = 5
_BROKER_AWAY_S = 10
_COLLECT_EVERY_OBJECTS = 200_000  # more than a market holds with one topic full of small events

log = logging.getLogger(__name__)


class _App(faust.App):
    logger = logging.getLogger("faust")

    class BootStrategy(faust.app.BootStrategy):
        enable_kafka_producer = False  # sessions write, in transactions

    def __init__(self, work: Assignment, takeover_s: float) -> None:
        self._work = work
        super().__init__(
            f"{work.cluster.prefix}.workers",
            broker=[f"kafka://{server}" for server in work.cluster.servers],
            broker_client_id=work.cluster.prefix,
            broker_session_timeout=takeover_s,
            broker_heartbeat_interval=min(1, takeover_s / 5),
            broker_rebalance_timeout=2 * takeover_s,
            broker_request_timeout=max(90, 3 * takeover_s),
            key_serializer="raw",
            value_serializer="raw",
            stream_recovery_delay=0,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        for kind in work.kinds:
            self.agent(self.topic(*map(work.cluster.topic, kind.inputs), acks=False), name=kind.name)(_deliver)

    def _create_directories(self) -> None:
        """Faust's are for tables, which are not used, and the current folder may be read-only."""

    def _new_consumer(self) -> CheckpointConsumer:
        consumer = CheckpointConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            beacon=self.beacon,
            loop=self.loop,
        )
        consumer.work = self._work
        return consumer


async def _deliver(stream: Any) -> None:
    """An agent only hands over, because Faust would carry on past an exception in it."""
    async for session, batch in stream:
        session.offer(batch)


def serve(
    cluster: Cluster,
    overrides: Mapping[str, Any],
    host: str,
    port: int,
    timing: Timing,
    takeover_s: float,
    max_markets: int = MAX_MARKETS,
) -> None:
    """Work until SIGTERM or Ctrl-C. Raises `RunError` for what a restart from the checkpoints cannot mend."""
    health = Health()
    with serving(host, port, health) as url, cluster.explaining_errors():
        partitions, max_event_bytes = prepare_topics(cluster)
        sequencer = partial(
            Sequencer,
            prefix=cluster.prefix,
            partitions=partitions["bids"],
            overrides=overrides,
            timing=timing,
            max_event_bytes=max_event_bytes,
            max_markets=max_markets,
        )
        kinds = (
            StageKind("sequencer", INPUT_TOPICS, SEQUENCER_CHECKPOINTS, sequencer),
            StageKind("engine", (JOURNAL,), ENGINE_CHECKPOINTS, partial(Engine, timing=timing)),
        )
        log.info("serving %s.* on %s, with metrics at %s/metrics", cluster.prefix, cluster.broker, url)
        _collect_garbage_seldom()
        asyncio.run(_work(Assignment(cluster, partitions, kinds), health, takeover_s))


def _collect_garbage_seldom() -> None:
    """Waiting events are many and hold no cycles. By default Python would search them, and every module, repeatedly."""
    gc.freeze()
    gc.set_threshold(_COLLECT_EVERY_OBJECTS)


def _hindrance(work: Assignment, has_joined: bool) -> str | None:
    """Why the worker is not ready. One that its group has no partitions for is a ready standby."""
    if not has_joined:
        return "joining the other workers"
    if restoring := set(work.sessions) - set(work.restored()):
        return f"restoring {', '.join(sorted(session.name for session in restoring))}"
    heard_s = max((end.at_s for session in work.sessions for end in list(session.ends.values())), default=0)
    if work.sessions and time.time() - heard_s > _BROKER_AWAY_S:
        return "waiting for the broker"
    return None


def _set_on_signals(stopping: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stopping.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stopping.set))


async def _work(work: Assignment, health: Health, takeover_s: float) -> None:
    stopping = asyncio.Event()
    _set_on_signals(stopping)
    app = _App(work, takeover_s)
    app.finalize()
    starting = asyncio.create_task(app.start())
    announced: list[str] = []
    try:
        while not stopping.is_set():
            await asyncio.sleep(_SUPERVISE_EVERY_S)
            work.supervise()
            if error := app.crash_reason or (starting.done() and starting.exception()):
                raise error if isinstance(error, RunError) else RunError(f"the consumer stopped: {error!r}")
            if not work.sessions and (refusal := group_refusal(app)):
                raise RunError(refusal)
            health.report(_hindrance(work, has_joined=starting.done() and not app.rebalancing))
            health.diagnose(work.vitals.faults(work.sessions), work.vitals.notices(work.sessions))
            restored = [session.name for session in work.restored()]
            metrics.PARTITIONS.set(len(restored))
            if restored != announced and len(restored) == len(work.sessions) and (announced := restored):
                log.info("ready: %s", ", ".join(restored))
    finally:
        health.report("stopping")
        closed = work.revoke()
        # Leaving the group lets another worker take over at once.
        with suppress(Exception):
            await asyncio.wait_for(app.stop(), _STOP_TIMEOUT_S)
        deadline = time.monotonic() + _STOP_TIMEOUT_S
        for session in closed + work.revoke():
            session.join(max(0, deadline - time.monotonic()))
