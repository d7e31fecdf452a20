"""Find the run that binds an interval, by clearing all that came before it."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from clearing.core.horizon import DAY_S, FMM_STEP_S, HOUR_S, RTD_STEP_S
from clearing.hooks.cleared import Cleared
from clearing.market import Market
from flexreplay.explanation.question import Question, require_known
from flexreplay.explanation.starting import StoredRuns, commitments_before
from flexreplay.findings import refuse_bad_events
from flexreplay.interval_option import settings_in
from schemas.base import rfc3339
from schemas.events import Clock, Event, Network
from schemas.results import Result
from schemas.settings import Settings
from streams.driving import drive, drive_to_end
from streams.errors import InputError, RunError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Outline, Survey, admitted_events
from streams.replay.window import market_at, recorded_window
from streams.tables.results_reader import ResultsFolder


class FoundRun(NamedTuple):
    market: str
    cleared: Cleared
    previous: Cleared | None
    """The last run of the same kind that cleared before it, if there was one."""
    events: list[Event]
    """Those that the market took in between the two runs, in order. It is empty if there is no previous run."""


def find_run(
    logs: Sequence[Path],
    overrides: Mapping[str, Any],
    question: Question,
    skip_invalid: bool,
    on_result: Callable[[Result], None] = lambda _: None,
) -> FoundRun:
    """Clear the logs as far as the run in question. What can be refused without clearing anything is refused first.

    If the first of `logs` is a results folder, the clearing starts from a kept state: one of its own if no log
    follows it, and otherwise the one that it started from, as a window.
    """
    folder, logs = _split_off_folder(logs)
    if folder and not logs:
        return _find_from_states(ResultsFolder(folder), question, on_result)
    with MergedLogs(logs) as merged:
        with Survey(merged, overrides) as survey:
            if not skip_invalid:
                refuse_bad_events(survey, ", so nothing was cleared; --skip-invalid goes on without them")
            name = _market_name(question.market, survey.outlines)
            outline = survey.outlines[name]
        _require_covered(question, outline)
        _require_place(question, merged, name)
        admitted = admitted_events(merged, overrides, {}, on_reject=lambda _: None)
        events = (event for event in admitted if event.market == name)
        if folder is None:
            return _clear_until(Market(name, overrides), events, question, on_result)
        window = recorded_window(folder, overrides)
        require_known("market", name, window.state_times_s)
        market, state_s = window.market(name), window.state_times_s[name]
        for result in commitments_before(ResultsFolder(window.results), name, state_s):
            on_result(result)
        return _clear_until(market, (e for e in events if e.at.timestamp() >= state_s), question, on_result)


def _find_from_states(results: ResultsFolder, question: Question, on_result: Callable[[Result], None]) -> FoundRun:
    """No log is read, so the time that this takes does not depend on the replay's length."""
    runs = StoredRuns(results, question)
    name = _market_name(question.market, runs.markets)
    with market_at(results.folder, runs.first_needed_s(name), name) as (state_s, market, events):
        for result in commitments_before(results, name, state_s):
            on_result(result)
        return _clear_until(market, events, question, on_result)


def settings_of(logs: Sequence[Path], overrides: Mapping[str, Any], market: str | None) -> Settings:
    """Return the settings that the market ends with. `logs` may begin with a results folder, as in `find_run`."""
    folder, logs = _split_off_folder(logs)
    if logs or not folder:
        return settings_in(logs, overrides, market)
    markets = {block.market for block in ResultsFolder(folder).blocks("runs", ["status"])}
    with market_at(folder, math.inf, _market_name(market, markets)) as last:
        return last.market.settings


def _split_off_folder(logs: Sequence[Path]) -> tuple[Path | None, Sequence[Path]]:
    return (logs[0], logs[1:]) if logs and logs[0].is_dir() else (None, logs)


def replay_until(
    logs: Sequence[Path],
    overrides: Mapping[str, Any],
    question: Question,
    skip_invalid: bool,
    on_result: Callable[[Result], None] = lambda _: None,
) -> tuple[str, Cleared]:
    """Return the market's name and the run that `find_run` finds."""
    found = find_run(logs, overrides, question, skip_invalid, on_result)
    return found.market, found.cleared


def _clear_until(
    market: Market, events: Iterable[Event], question: Question, on_result: Callable[[Result], None]
) -> FoundRun:
    latest, arrived = list[Cleared](), list[Event]()
    market.on_cleared = latest.append
    previous: Cleared | None = None
    nearest = ""

    def note(event: Event) -> None:
        if previous:
            arrived.append(event)

    for result in _results(market, events, note):
        on_result(result)
        cleared = latest.pop() if latest else None
        if result.run != question.run:
            continue
        if cleared is None:
            _raise_if_failed(result, question)
            continue
        horizon = cleared.inputs.horizon
        if horizon.binding_start_s <= question.time_s < horizon.binding_end_s:
            return FoundRun(market.name, cleared, previous, arrived)
        if horizon.binding_start_s > question.time_s:
            nearest = f"the next that has one starts at {rfc3339(horizon.binding_start_s)}"
            break
        nearest = f"the last that has one starts at {rfc3339(horizon.binding_end_s - horizon.step_s)}"
        previous = cleared
        arrived.clear()
    why = nearest or f"the log has no {question.run} run; choose another with --run"
    raise InputError(f"no {question.run} price for the interval of {rfc3339(question.time_s)}: {why}")


def _results(market: Market, events: Iterable[Event], on_applied: Callable[[Event], None]) -> Iterator[Result]:
    stops = False
    for event in events:
        yield from (published.result for published in drive(market, event))
        on_applied(event)
        stops = isinstance(event, Clock) and event.stop
    if not stops:
        yield from (published.result for published in drive_to_end(market))


def _market_name(chosen: str | None, markets: Collection[str]) -> str:
    if chosen is not None:
        require_known("market", chosen, markets)
        return chosen
    if not markets:
        raise InputError("the log has no events")
    if len(markets) > 1:
        raise InputError(f"the log has several markets; choose with --market: {', '.join(sorted(markets))}")
    return next(iter(markets))


def _require_covered(question: Question, outline: Outline) -> None:
    if not outline.stops and (obstacle := outline.obstacle()):
        raise InputError(f"no run can be cleared: {obstacle}")
    start_s, end_s = outline.span_s
    slack_s = DAY_S + HOUR_S if question.run == "DAM" else FMM_STEP_S  # a run may bind more than was asked for
    if start_s < end_s and not start_s - slack_s <= question.time_s < end_s + slack_s:
        span = f"{rfc3339(start_s)} to {rfc3339(end_s)}"
        raise InputError(f"--interval: {rfc3339(question.time_s)} is outside the replay, which covers {span}")


def _require_place(question: Question, logs: MergedLogs, market: str) -> None:
    events = (logged.event for logged in logs.events(on_reject=lambda _: None))
    networks = [event for event in events if isinstance(event, Network) and event.market == market]
    buses = [bus for network in networks for bus in network.buses]
    aggregates = {aggregate.id for network in networks for aggregate in network.aggregates}
    question.require_place({bus.id for bus in buses}, {bus.area for bus in buses}, aggregates)


def _raise_if_failed(result: Result, question: Question) -> None:
    length_s = {"RTD": RTD_STEP_S, "FMM": FMM_STEP_S}.get(question.run, DAY_S)
    if not result.interval_start_s <= question.time_s < result.interval_start_s + length_s:
        return
    for block in result.blocks:
        if block.table == "alerts":
            for kind, message in zip(block.columns["kind"], block.columns["message"], strict=True):
                if kind == "run_failed":
                    raise RunError(f"that {question.run} run failed, so it has no prices: {message}")
