"""Poll, deliver and wait, until the end or a signal."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from schemas.events import Event
from streams.errors import InputError
from streams.shadow.caiso.choice import Choice, kept_choice
from streams.shadow.client import Access, OasisClient, UnavailableError
from streams.shadow.local_market import LocalMarket
from streams.shadow.model import Model
from streams.shadow.poller import Bidder, Poller, Polling
from streams.shadow.store import Store
from streams.shadow.timing import Stopped, WallClock
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.oasis.importer import reply_events
from streams.sources.oasis.options import Options
from streams.versions import package_version, version_change

if TYPE_CHECKING:
    from streams.kafka.client.cluster import Cluster

_PATIENCE_S = 3600  # after the end, a failure is no longer waited out

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    folder: Path
    access: Access
    polling: Polling
    names: NameMap
    overrides: Mapping[str, Any]
    cluster: "Cluster | None" = None
    once: bool = False
    caiso: Choice = field(default_factory=Choice)
    outlook: Access | None = None
    """Where Today's Outlook is. Only the model of CAISO needs it."""


def run_shadow(plan: Plan, events: Iterable[Event], clock: WallClock, report: Callable[[str | None], None]) -> None:
    """`events` are the model's, checked. `report` is told after each round what hindered it, or None."""
    with ExitStack() as cleanup:
        store = cleanup.enter_context(closing(Store(plan.folder)))
        caiso = kept_choice(store, plan.caiso, has_logs=bool(events) or plan.names.path is not None)
        reader = _ReplyReader(plan.names)
        client = cleanup.enter_context(closing(OasisClient(plan.access, clock, plan.folder / "fetched", reader.read)))
        if (plan.folder / "fetched").exists():  # the last process may have asked a moment ago
            client.pause()
        if caiso.model is None:
            model, bidder = Model(store, events, plan.overrides, clock.now_s()), None
        else:
            model, bidder = _open_caiso(plan, caiso, store, client, clock, cleanup)
        poller = Poller(store, model, client, clock, plan.polling, bidder)
        try:
            deliver = _open_outlet(plan, store, model, clock, cleanup)
            _note_version(store)
            _attempt(deliver)
            while True:
                began_s = clock.now_s()
                failures = _attempt(poller.poll) + _attempt(deliver)
                for failure in poller.failures:
                    log.warning("%s", failure)
                failures += poller.failures
                report(str(failures[0]) if failures else None)
                if poller.is_behind and not failures:
                    continue
                is_overdue = model.end_s is not None and began_s > model.end_s + _PATIENCE_S
                if failures and (plan.once or is_overdue):
                    raise UnavailableError(f"{failures[0]}; the same command goes on from here")
                if not failures and (plan.once or poller.has_ended):
                    return
                clock.sleep(min(began_s + plan.polling.every_s - clock.now_s(), plan.polling.every_s))
        except Stopped:
            log.info("stopped; the same command goes on from here")


def _open_caiso(
    plan: Plan, choice: Choice, store: Store, client: OasisClient, clock: WallClock, cleanup: ExitStack
) -> tuple[Model, Bidder]:
    from streams.shadow.caiso.bidder import AREA, CaisoBidder, first_rules
    from streams.shadow.caiso.sources import FuelMix, GasPrices

    if plan.outlook is None:
        raise InputError("--outlook-url: is needed beside --url, so that CAISO's own site is not asked by mistake")
    model = Model(store, first_rules(store), plan.overrides, clock.now_s(), [AREA])
    assumed = choice.assumptions
    fuel_mix = cleanup.enter_context(closing(FuelMix(plan.outlook, clock, plan.folder / "fetched", assumed)))
    return model, CaisoBidder(store, model, choice, GasPrices(client, clock, assumed), fuel_mix)


def _open_outlet(plan: Plan, store: Store, model: Model, clock: WallClock, cleanup: ExitStack) -> Callable[[], None]:
    if model.is_empty:
        if plan.cluster:
            raise InputError("--broker: needs logs with a model, since the service refuses forecasts without one")
        log.warning("no model was given, so forecasts and prices are recorded and nothing is cleared")
        return lambda: None
    if plan.cluster is None:
        return cleanup.enter_context(closing(LocalMarket(store, model.market, clock))).catch_up
    from streams.shadow.topic_feed import TopicFeed

    return cleanup.enter_context(closing(TopicFeed(store, model.market, clock, plan.cluster))).catch_up


def _note_version(store: Store) -> None:
    if store.log_bytes and (change := version_change(store.get("version", ""))):
        log.warning("%s", change)
    with store.transaction():
        store.put("version", package_version())


def _attempt(step: Callable[[], None]) -> list[UnavailableError]:
    try:
        step()
    except UnavailableError as error:
        log.warning("%s", error)
        return [error]
    return []


class _ReplyReader:
    """The importer, with each name that it leaves out said once."""

    def __init__(self, names: NameMap) -> None:
        self._names = names
        self._said: set[str] = set()

    def read(self, reply: bytes) -> list[Event]:
        notes = Notes()
        events = reply_events(reply, Options(definitions=False, single_values=True), self._names, notes)
        self._names.report(notes)
        for note in notes.left_out:
            if (kind := re.sub(r"\b\d[\d,]*\b", "", note)) not in self._said:  # counts differ from poll to poll
                self._said.add(kind)
                log.info("left out: %s", note)
        return events
