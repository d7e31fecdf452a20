"""A window of a replay that starts from kept states: where each market starts, and which results belong to it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from clearing.market import Market
from schemas.base import rfc3339
from schemas.codec import dump_event
from schemas.events import Event
from schemas.results import Block, Result
from schemas.settings import Settings, merged, resolve
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Outline, admitted_events
from streams.replay.state_file import StateFile, lines_digest
from streams.replay.state_keeper import hour_of
from streams.tables.replay_record import ReplayRecord
from streams.tables.results_reader import ResultsFolder
from streams.versions import version_change

_TABLES_OF_OTHER_INTERVALS = ("commitments", "deployment", "divergence", "alerts")
"""A run's rows in these may be final for intervals that it does not bind, as the last interval's deployment is."""


class Resumption(NamedTuple):
    time_s: int
    market: Market
    events: Iterator[Event]
    """Those of the replay that the market has yet to take in."""


@contextmanager
def market_at(
    results: Path, time_s: float, market: str = "main", overrides: Mapping[str, Any] | None = None
) -> Iterator[Resumption]:
    """Give the last state that a results folder keeps at or before this time, and the events that follow it.

    No log is read. `overrides` are laid over the settings that the replay had.
    """
    with StateFile(results, market) as states:
        kept_s = states.latest_s(time_s)
        yield Resumption(kept_s, states.market(kept_s, overrides), states.events_from(kept_s))


@dataclass(frozen=True)
class Window:
    """The markets keep the first replay's `start` and `end`, so that they clear just as they did in it."""

    results: Path
    start_s: float
    end_s: float
    state_times_s: Mapping[str, int]
    overrides: Mapping[str, Any]

    def market(self, name: str) -> Market:
        with StateFile(self.results, name) as states:
            is_longer = states.end_s is not None and states.end_s < self.end_s < math.inf
            later_end = {"end": rfc3339(self.end_s)} if is_longer else {}
            market = states.market(self.state_times_s[name], {**self.overrides, **later_end})
        market.publish_resources_again()
        return market

    def part_of(self, result: Result) -> Result | None:
        """Return a run whole if it binds an interval of the window, and of any other result the window's rows."""
        if any(block.table == "runs" for block in result.blocks):
            if self.start_s <= result.interval_start_s < self.end_s:
                return result
            blocks = [block for block in result.blocks if block.table in _TABLES_OF_OTHER_INTERVALS]
        else:
            blocks = result.blocks
        blocks = [inside for block in blocks if len(inside := self.rows_of(block))]
        blocks += [block for block in result.blocks if block.table == "resources"]  # they hold on into the window
        return replace(result, blocks=blocks) if blocks else None

    def earlier_commitments(self) -> Iterator[Block]:
        """Yield the orders for the window's intervals that were published before the states, hours ahead."""
        for block in ResultsFolder(self.results).blocks("commitments"):
            if block.run_at_s < self.state_times_s.get(block.market, 0):
                yield self.rows_of(block)

    def rows_of(self, block: Block) -> Block:
        starts_s = block.columns["interval_start"]
        inside = (self.start_s <= starts_s) & (starts_s < self.end_s)
        return replace(block, columns={name: values[inside] for name, values in block.columns.items()})


def window_of(results: Path, overrides: Mapping[str, Any], state_times_s: Mapping[str, int]) -> Window:
    """`start` and `end` among the overrides bound the window, and the others go to the markets."""
    settings = resolve(overrides)
    start_s = settings.start.timestamp() if settings.start else -math.inf
    end_s = settings.end.timestamp() if settings.end else math.inf
    return Window(results, start_s, end_s, state_times_s, _without_span(overrides))


def recorded_window(folder: Path, overrides: Mapping[str, Any]) -> Window:
    """Return the window that a results folder holds, if the states that it started from are still the same."""
    record = ReplayRecord.read(folder)
    if record is None or (origin := record.started_from) is None:
        raise InputError(f"{folder}: is not a window that started from a kept state")
    source = ReplayRecord.read(results := (folder / origin.results).resolve())
    if source is None or (source.events_sha256, source.overrides) != (origin.events_sha256, origin.overrides):
        raise InputError(f"{folder}: started from the states in {results}, which are gone or were replaced")
    return window_of(results, overrides, origin.state_times_s)


def window_overrides(results: Path, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a window's settings: those given, laid over those of the replay that it starts from."""
    if not merged(overrides).get("start"):
        raise InputError("--from needs --start, the first interval of the window")
    return merged(_record_with_states(results).overrides, overrides)


def plan_window(
    results: Path,
    logs: MergedLogs,
    overrides: Mapping[str, Any],
    outlines: Mapping[str, Outline],
    tell: Callable[[str], None],
) -> Window:
    """Choose for each market the last state that precedes the window's first run and has the logs' own past."""
    record, window = _record_with_states(results), window_of(results, overrides, {})
    if window.start_s < (first_s := window_of(results, record.overrides, {}).start_s):
        raise InputError(f"--start: is before {rfc3339(first_s)}, where the replay in {results} starts")
    if change := version_change(record.version):
        tell(f"{results}: {change}")
    digests = _hourly_digests(admitted_events(logs, overrides, {}, on_reject=lambda _: None), window.start_s)
    times_s = {}
    for name, outline in sorted(outlines.items()):
        with StateFile(results, name) as states:
            first_run_s = min(window.start_s, states.end_s or math.inf) - longest_lead_s(outline.settings)
            times_s[name] = _matching_state_s(states, states.latest_s(first_run_s), digests[name], tell)
    if times_s and resolve(window.overrides) != resolve(_without_span(record.overrides)):
        tell(
            f"the settings differ from those of {results}, and hold from its state of "
            f"{rfc3339(min(times_s.values()))}; day-ahead awards and commitments from before it stand"
        )
    return replace(window, state_times_s=times_s)


def _matching_state_s(states: StateFile, wanted_s: int, digests: Mapping[int, str], tell: Callable[[str], None]) -> int:
    kept = states.event_digests
    differing_s = (hour_s for hour_s in {*digests, *kept} if digests.get(hour_s) != kept.get(hour_s))
    if (first_s := min(differing_s, default=wanted_s)) >= wanted_s:
        return wanted_s
    finding = f"{states.path.parents[1]}: was replayed from other events than these, first in the hour from"
    if (earlier_s := states.latest_s(first_s)) == states.times_s[0] and (earlier_s > first_s or first_s <= min(kept)):
        raise InputError(
            f"{finding} {rfc3339(first_s)}, so none of its states fits. "
            f"Give that replay's logs, and date any further events {rfc3339(wanted_s)} or later"
        )
    tell(f"{finding} {rfc3339(first_s)}, so the window starts from its state of {rfc3339(earlier_s)}")
    return earlier_s


def _hourly_digests(events: Iterable[Event], until_s: float) -> dict[str, dict[int, str]]:
    """By market and hour, as far as the hour of this time."""
    digests: dict[str, dict[int, str]] = defaultdict(dict)
    for hour_s, of_hour in groupby(events, lambda event: hour_of(event.at.timestamp())):
        if hour_s > until_s:
            break
        lines = defaultdict(list)
        for event in of_hour:
            lines[event.market].append(dump_event(event))
        for market, own in lines.items():
            digests[market][hour_s] = lines_digest(own)
    return digests


def longest_lead_s(settings: Settings) -> float:
    """How long before an interval the first real-time run or test for it starts."""
    leads_min = [run.lead_min for run in (settings.rtd, settings.fmm) if run.enabled]
    if settings.frp.sufficiency_test:
        leads_min += settings.frp.sufficiency.leads_min
    return 60 * max(leads_min, default=0)


def _record_with_states(results: Path) -> ReplayRecord:
    if not results.is_dir():
        raise InputError(f"--from: {results} is not a results folder")
    record = ReplayRecord.read(results)
    if record is None or not record.has_states:
        raise InputError(f"--from: {results} keeps no states; replay into it with --keep-states")
    return record


def _without_span(overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in merged(overrides).items() if key not in ("start", "end")}
