"""Drive one `Market` for each market that the logs name."""

import math
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from clearing.market import Market
from schemas.results import Result
from streams.driving import Published, drive, drive_before, drive_to_end
from streams.logs.event_log import MergedLogs
from streams.logs.sorting import SpillingSorter
from streams.logs.survey import Outline, admitted_events
from streams.replay.checkpoints import Checkpoints
from streams.replay.state_keeper import StateKeeper, hour_of
from streams.replay.window import Window
from streams.replay.workers import Workers
from streams.tables.writer import TableWriter

Observer = Callable[[Result], None]


def clear_logs(
    logs: MergedLogs,
    overrides: Mapping[str, Any],
    checkpoints: Checkpoints | None = None,
    window: Window | None = None,
    states_in: Path | None = None,
    saves_at_end: bool = True,
) -> Iterator[Result]:
    """Every result, one at a time. Bad events are passed over: a `Survey` names them beforehand.

    A market that has a checkpoint gives its earlier results again, and goes on from there. With a `window`, the
    markets start from its states and give only its results. With `states_in`, hourly states are kept in that folder.
    """
    markets: dict[str, Market] = {}
    outlines: dict[str, Outline] = {}
    seen: Counter[str] = Counter()
    applied: Counter[str] = Counter()
    keepers: dict[str, StateKeeper] = {}
    past_the_window: set[str] = set()
    end_s = window.end_s if window else math.inf
    saved_at_s = time.monotonic()

    def save() -> None:
        nonlocal saved_at_s
        if checkpoints:
            for name, market in markets.items():
                checkpoints.save(market, applied[name])
            saved_at_s = time.monotonic()

    def recorded(steps: Iterable[Published]) -> Iterator[Result]:
        for published in steps:
            if (result := window.part_of(published.result) if window else published.result) is None:
                continue
            if checkpoints:
                checkpoints.record(result)
                if published.may_save and time.monotonic() - saved_at_s >= checkpoints.period_s:
                    save()
            yield result

    def begin(name: str, first_event_s: float) -> Iterator[Result]:
        first = window.market(name) if window else Market(name, overrides)
        restored = checkpoints.restore(name) if checkpoints else None
        markets[name], applied[name], earlier = restored or (first, 0, ())
        if states_in:
            keepers[name] = StateKeeper(states_in, markets[name])
            keepers[name].keep_first(window.state_times_s[name] if window else hour_of(first_event_s), first)
        yield from earlier

    def keep_states(name: str, until_s: float) -> Iterator[Result]:
        return recorded(keepers[name].keep_until(until_s) if keepers else ())

    for event in admitted_events(logs, overrides, outlines, on_reject=lambda _: None):
        name, at_s = event.market, event.at.timestamp()
        if name not in markets:
            yield from begin(name, at_s)
        if at_s > end_s:
            past_the_window.add(name)
            if past_the_window >= logs.markets:
                break
            continue
        if keepers:
            keepers[name].note(event)
        seen[name] += 1
        if seen[name] > applied[name]:
            if not window or at_s >= window.state_times_s[name]:
                yield from keep_states(name, at_s)
                yield from recorded(drive(markets[name], event))
            applied[name] += 1
    for name, market in sorted(markets.items()):
        if name in past_the_window or (end_s < market.final_clock_s and not outlines[name].stops):
            yield from keep_states(name, end_s)
            yield from recorded(drive_before(market, math.nextafter(end_s, math.inf)))
        elif not outlines[name].stops:
            yield from keep_states(name, market.final_clock_s)
            yield from recorded(drive_to_end(market))
    for keeper in keepers.values():
        keeper.finish()
    if saves_at_end:
        save()


class _Part(NamedTuple):
    log: Path
    overrides: Mapping[str, Any]
    checkpoints: Checkpoints | None
    window: Window | None = None
    states_in: Path | None = None


MarketWorkers = Workers[_Part, Result]


def market_workers(logs: MergedLogs, jobs: int) -> AbstractContextManager[MarketWorkers | None]:
    """Processes for up to `jobs` markets, if more than one. Start them early, as imports are slow."""
    count = min(jobs, len(logs.markets))
    return Workers(_clear_part, count) if count > 1 else nullcontext()


def _clear_apart(
    logs: MergedLogs,
    overrides: Mapping[str, Any],
    workers: MarketWorkers,
    checkpoints: Checkpoints | None,
    window: Window | None = None,
    states_in: Path | None = None,
) -> Generator[Result, None, None]:
    """Do what `clear_logs` does, with the markets in worker processes. Each market's results keep their order."""
    with tempfile.TemporaryDirectory(prefix="flexreplay-") as folder:
        market_logs = _market_logs(logs, Path(folder))
        yield from workers.items(_Part(log, dict(overrides), checkpoints, window, states_in) for log in market_logs)


def _clear_part(part: _Part) -> Iterator[Result]:
    with MergedLogs([part.log]) as logs:
        part.log.unlink()
        yield from clear_logs(logs, part.overrides, part.checkpoints, part.window, part.states_in)


def _market_logs(logs: MergedLogs, folder: Path) -> Iterator[Path]:
    """A file for each market, written only once it is asked for."""
    with closing(SpillingSorter[tuple[str, int, str]]()) as lines:
        for position, (market, text) in enumerate(logs.lines()):
            lines.add((market, position, text))
        for number, (_, own) in enumerate(groupby(lines, itemgetter(0))):
            path = folder / f"{number}.jsonl"
            with path.open("wb") as file:
                file.writelines(text.encode() + b"\n" for _, _, text in own)
            yield path


def replay_into(
    tables: TableWriter,
    logs: MergedLogs,
    overrides: Mapping[str, Any],
    observers: Sequence[Observer] = (),
    workers: MarketWorkers | None = None,
    checkpoints: Checkpoints | None = None,
    window: Window | None = None,
    states_in: Path | None = None,
) -> None:
    """Write every result, and show it to each observer. The tables do not depend on `workers`."""
    for block in window.earlier_commitments() if window else ():
        tables.write(block)
    if workers is None:
        saves_at_end = False  # the tables are finished in less time than a last checkpoint would take to write
        _publish(clear_logs(logs, overrides, checkpoints, window, states_in, saves_at_end), tables, observers)
    else:
        with closing(_clear_apart(logs, overrides, workers, checkpoints, window, states_in)) as results:
            _publish(results, tables, observers)


def _publish(results: Iterable[Result], tables: TableWriter, observers: Sequence[Observer]) -> None:
    for result in results:
        for block in result.blocks:
            tables.write(block)
        for observe in observers:
            observe(result)
