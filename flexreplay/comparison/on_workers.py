"""Keep the service's workers supplied with a study's replays, and put each one's tables in its folder."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from flexreplay.comparison.replays import Case, Step, last_step
from flexreplay.findings import no_run_error
from streams.errors import InputError, RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.remote.replay import RemoteReplay
from streams.kafka.remote.service import MarketError, RemoteMarket, Service, connected
from streams.replay.checkpoints import checkpoints_in
from streams.tables.writer import TableWriter

_LOOK_EVERY_S = 0.2
_TELL_EVERY_S = 30
_SERVICE = "service"


@dataclass
class _UnderWay:
    case: Case
    replay: RemoteReplay
    told_at_s: float


def clear_on_workers(cluster: Cluster, cases: Sequence[Case], jobs: int | None) -> Iterator[Step]:
    """Up to `jobs` markets are under way at once. By default that is one for each of the journal's partitions."""
    if not cases:
        return
    unsent, under_way = deque(cases), list[_UnderWay]()
    with connected(cluster) as service:
        yield from _wait_until_ready(service)
        while unsent or under_way:
            if unsent and len(_markets(under_way)) < (jobs or service.journal_partitions):
                with _naming(case := unsent.popleft()):
                    replay = RemoteReplay(service, case.logs, case.overrides, case.folder, _markets(under_way))
                under_way.append(_UnderWay(case, replay, time.monotonic()))
                yield Step(case.label, ", ".join(map(_arrival, replay.markets.values())))
            else:
                time.sleep(_LOOK_EVERY_S)
            service.refresh()
            for one in list(under_way):
                with _naming(one.case):
                    step = _next_step(one, under_way)
                if step:
                    if step.finished:
                        under_way.remove(one)
                    yield step
            if under_way:
                service.workforce.is_present()


def _wait_until_ready(service: Service) -> Iterator[Step]:
    told_at_s = -float("inf")
    while True:
        service.refresh()
        awaited = service.unread_earlier_input() if service.workforce.is_present() else "no worker is running"
        if not awaited:
            return
        if time.monotonic() - told_at_s >= _TELL_EVERY_S:
            told_at_s = time.monotonic()
            yield Step(_SERVICE, f"waiting, since {awaited}")
        time.sleep(_LOOK_EVERY_S)


def _next_step(one: _UnderWay, under_way: Sequence[_UnderWay]) -> Step | None:
    try:
        if one.replay.is_cleared():
            _write_folder(one.case, one.replay)
            return last_step(one.case)
    except MarketError as error:
        one.replay.start_afresh(error, _markets(under_way))
        return Step(one.case.label, f"sent again, in place of {error}")
    if time.monotonic() - one.told_at_s < _TELL_EVERY_S:
        return None
    one.told_at_s = time.monotonic()
    return Step(one.case.label, f"{one.replay.cleared_share():.0%} cleared")


def _write_folder(case: Case, replay: RemoteReplay) -> None:
    # The planning has checked that the folder's tables may be replaced. This block keeps other replays out of it.
    with checkpoints_in(case.folder, period_s=0) as checkpoints:
        with TableWriter(case.folder, case.format, force=True, scratch=checkpoints.folder) as tables:
            replay.write(tables)
            (checkpoints.folder / "moving").touch()
        replay.record.write(case.folder)
    if not (tables.row_counts["runs"] or any(outline.stops for outline in replay.outlines.values())):
        raise no_run_error({name: outline.why_no_run() for name, outline in replay.outlines.items()})


def _markets(under_way: Sequence[_UnderWay]) -> list[RemoteMarket]:
    return [market for one in under_way for market in one.replay.markets.values()]


def _arrival(market: RemoteMarket) -> str:
    return f"{'resuming' if market.is_found else 'sent as'} {market.name}"


@contextmanager
def _naming(case: Case) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError) as error:
        raise type(error)(f"case {case.label}: {error}") from None
