"""One market: events in, results out. A file replay and the Kafka service drive this same class."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import orjson
from pydantic import TypeAdapter

from clearing.book.catalog import Catalog
from clearing.book.spans import bounds_s
from clearing.core.alerts import FORECASTS_END, Alert
from clearing.core.blocks import Blocks
from clearing.core.horizon import HOUR_S, RTD_STEP_S, Horizon
from clearing.hooks.cleared import Cleared
from clearing.runs.load_gaps import Gap
from clearing.runs.runner import Runner, first_open_hour_s
from clearing.runs.timetable import Timetable
from clearing.settlement.settler import last_market
from clearing.solver import tricks
from schemas import events
from schemas.base import RunKind, rfc3339
from schemas.results import Result
from schemas.settings import Settings
from schemas.settlement import Meter

STATE_VERSION = 2
_TIMETABLE = TypeAdapter(Timetable)


class Market:
    """Deterministic, and driven by event time alone. Give it events in the order in which they apply."""

    def __init__(
        self, name: str = "main", overrides: Mapping[str, Any] | None = None, *, runner: type[Runner] = Runner
    ) -> None:
        """`overrides` are settings that win over those of `rules` events."""
        self.name = name
        self._catalog = Catalog(overrides)
        self._timetable = Timetable()
        self._runner = runner(name)
        self._next_run: Horizon | None = None
        self._next_gap: Gap | None = None
        self.on_cleared: Callable[[Cleared], None] | None = None
        """Is shown each run, with its model and duals, before it is published. It must change nothing."""

    @property
    def settings(self) -> Settings:
        return self._catalog.settings

    @property
    def now_s(self) -> float:
        """The time of the last event or run."""
        return self._timetable.now_s

    @property
    def next_due_s(self) -> float:
        """When the next run or settlement is due, by what is known now."""
        return min(self._run_due_s(), self._settlement_due_s(), self._gap_due_s())

    @property
    def final_clock_s(self) -> float:
        """The time up to which `finish` would go."""
        return max(self._catalog.final_clock_s, self._timetable.now_s)

    def override(self, overrides: Mapping[str, Any]) -> None:
        """Lay settings over the overrides of a market that was just restored. They hold for the runs still to come."""
        before = self.settings
        self._catalog.override(overrides)
        if self.settings != before:
            self._plan_runs()

    def apply(self, event: events.Event) -> list[Result]:
        """Clear the runs that start before the event, then take it in.

        Raises `FieldError`, having changed nothing, if the event names something unknown.
        """
        results: list[Result] = []
        if self.is_due(event):
            self._catalog.check(event)
            results += self.advance(event)
        timetable, at_s, is_first = self._timetable, event.at.timestamp(), self._timetable.now_s == 0
        self._catalog.admit(event)
        late = self._lateness(event) + self._silence(event)
        raised = self._runner.take(event, self.settings)
        self._move_clock(at_s)
        if isinstance(event, Meter):
            late += self._runner.settler.take_meter(event, timetable.now_s, self.settings)
        results += [self._notice("RTD", alert) for alert in late]
        results += [self._notice(run, alert) for run, alert in raised]
        if isinstance(event, events.PublishedPrice):
            results += self._compare(event)
        if isinstance(event, events.Forecast) and event.resource is None:
            timetable.note_load(event.start.timestamp(), event.end_s)
            results += self._plan_runs()
        elif is_first or isinstance(event, events.Rules):
            results += self._plan_runs()
        return results

    def advance(self, event: events.Event) -> Iterator[Result]:
        """The runs that start before the event, one at a time. The state may be saved between any two."""
        return self._run_until(event.at.timestamp(), inclusive=isinstance(event, events.Clock))

    def run_before(self, time_s: float) -> Iterator[Result]:
        """The runs that start before this time. Every earlier event must have been applied."""
        return self._run_until(time_s, inclusive=False)

    def is_due(self, event: events.Event) -> bool:
        """Whether `advance` has anything to do."""
        return self._is_due(event.at.timestamp(), inclusive=isinstance(event, events.Clock))

    def finish(self) -> Iterator[Result]:
        """The log has ended: every run that is left."""
        return self._run_until(self.final_clock_s, inclusive=True)

    def publish_resources_again(self) -> None:
        """Have the next run publish every definition in force, for results that begin at a saved state."""
        self._runner.publish_resources_again()

    def progress(self) -> tuple[int, int]:
        """Runs done, and runs expected in all by what is known now."""
        done = self._timetable.runs_done
        return done, done + self._timetable.runs_left(self.settings)

    def _plan_runs(self) -> list[Result]:
        """Find the next run again, and report those for which it is too late."""
        notices = []
        for missed in self._timetable.skip_missed(self.settings):
            span = f"{rfc3339(missed.start_s)} to {rfc3339(missed.end_s)}"
            message = f"no runs for {span}: they were due before their load forecasts or rules were known"
            alert = Alert(missed.start_s, "no_forecast", "warning", missed.run, message)
            notices.append(self._notice(missed.run, alert))
        self._next_run = self._timetable.next_run(self.settings)
        self._next_gap = self._timetable.unreported_gap(self.settings)
        return notices

    def _is_due(self, time_s: float, inclusive: bool) -> bool:
        due_s = self.next_due_s
        return due_s < time_s or (inclusive and due_s == time_s)

    def _run_due_s(self) -> float:
        return self._next_run.run_at_s if self._next_run else self._timetable.lapse_due_s(self.settings)

    def _gap_due_s(self) -> float:
        """A gap is reported when it begins, because until then a forecast may fill it."""
        return max(self._next_gap[0], self._timetable.now_s) if self._next_gap else math.inf

    def _settlement_due_s(self) -> float:
        """It goes by event time like a run, so a replay and the service close a day at the same point."""
        return max(self._runner.settler.due_s(self._catalog.final_clock_s), self._timetable.now_s)

    def _settle(self) -> Iterator[Result]:
        now_s = self._settlement_due_s()
        blocks = self._runner.settler.settle_due(now_s, self._catalog.final_clock_s, self.settings)
        if blocks:
            first_s = int(blocks[0].columns["interval_start"][0])
            yield Result(self.name, last_market(self.settings), blocks[0].run_at_s, first_s, blocks)

    def _run_until(self, time_s: float, inclusive: bool) -> Iterator[Result]:
        timetable = self._timetable
        while self._is_due(time_s, inclusive):
            if self._next_gap and self._gap_due_s() == self.next_due_s:
                yield self._report_gap(*self._next_gap)
                continue
            if self._settlement_due_s() < self._run_due_s():
                yield from self._settle()
                continue
            if (horizon := self._next_run) is None:
                yield self._report_lapse()
                continue
            self._move_clock(horizon.run_at_s)
            with tricks.without(self.settings.solver.without):
                blocks, cleared = self._runner.run(horizon, self.settings, self.on_cleared)
            timetable.mark_done(horizon, cleared)
            self._next_run = timetable.next_run(self.settings)
            if blocks:
                yield Result(self.name, horizon.run, horizon.run_at_s, horizon.binding_start_s, blocks)

    def _move_clock(self, time_s: float) -> None:
        before_s = self._timetable.now_s
        self._timetable.now_s = max(before_s, time_s)
        if time_s // HOUR_S > before_s // HOUR_S:
            self._runner.forget_past(time_s // HOUR_S * HOUR_S, self.settings)

    def _compare(self, price: events.PublishedPrice) -> list[Result]:
        now_s = self._timetable.now_s
        run: RunKind = "FMM" if price.run == "HASP" else price.run
        blocks, alerts = self._runner.comparison.take_published(price, now_s, self.settings)
        matched = [Result(self.name, run, math.ceil(now_s), int(price.start.timestamp()), blocks)] if blocks else []
        return matched + [self._notice(run, alert) for alert in alerts]

    def _report_gap(self, start_s: float, end_s: float) -> Result:
        self._move_clock(start_s)
        self._timetable.reported_gap_start_s = start_s
        self._next_gap = self._timetable.unreported_gap(self.settings)
        message = f"no load forecast covers {rfc3339(start_s)} to {rfc3339(end_s)}, so that time has no runs"
        return self._notice("RTD", Alert(_interval_of(start_s), "no_forecast", "critical", "RTD", message))

    def _report_lapse(self) -> Result:
        timetable = self._timetable
        self._move_clock(timetable.lapse_due_s(self.settings))
        timetable.reported_load_end_s = end_s = timetable.load_end_s
        message = f"{FORECASTS_END} {rfc3339(end_s)}, so there are no runs until more come"
        alert = Alert(_interval_of(end_s), "no_forecast", "warning", "RTD", message)
        return replace(self._notice("RTD", alert), forecasts_ended=True)

    def _lateness(self, event: events.Event) -> list[Alert]:
        at_s, now_s, alerts = event.at.timestamp(), self._timetable.now_s, []
        known_s = event.original_at.timestamp() if event.original_at else at_s
        if (event.original_at or at_s < now_s) and not isinstance(event, events.Clock | events.PublishedPrice):
            now_s = max(at_s, now_s)
            message = f"a {event.type} event of {rfc3339(known_s)} came late, and holds from {rfc3339(now_s)}"
            alerts.append(Alert(_interval_of(now_s), "late_event", "warning", event.type, message))
        if isinstance(event, events.Span) and event.closes_with_bids and self._next_run:
            (start_s, end_s), open_s = bounds_s(event), first_open_hour_s(event, self.settings)
            start_s = max(start_s, self._timetable.first_uncleared_s(self.settings))
            if start_s < min(open_s, end_s):
                message = f"the bid of {event.key[0]} came after bids closed for the hours before {rfc3339(open_s)}"
                alerts.append(Alert(_interval_of(start_s), "late_bid", "info", event.key[0], message))
        return alerts

    def _silence(self, event: events.Event) -> list[Alert]:
        if not isinstance(event, events.Clock):
            return []
        newly_silent = [topic for topic in event.silent if topic not in self._timetable.silent_topics]
        self._timetable.silent_topics = list(event.silent)
        start_s, message = _interval_of(event.at.timestamp()), "the {} topic is silent, so runs go on without it"
        return [Alert(start_s, "silent_topic", "warning", topic, message.format(topic)) for topic in newly_silent]

    def _notice(self, run: RunKind, alert: Alert) -> Result:
        """An alert that belongs to no run is stamped with the present time."""
        now_s = math.ceil(self._timetable.now_s)
        block = Blocks(self.name, run, now_s, self.settings).alerts([alert])
        return Result(self.name, run, now_s, alert.interval_start_s, [block])

    def save(self) -> dict[str, bytes]:
        """The whole state, in named parts of JSON. Most parts stay the same from one run to the next."""
        return {
            "market": orjson.dumps({"version": STATE_VERSION, "name": self.name}),
            "timetable": _TIMETABLE.dump_json(self._timetable),
            **self._catalog.save(),
            **self._runner.save(),
        }

    @classmethod
    def restore(cls, parts: Mapping[str, bytes]) -> "Market":
        """A market that goes on exactly as the saved one would have."""
        header = orjson.loads(parts["market"])
        if header["version"] > STATE_VERSION:
            raise ValueError(f"state version {header['version']} is newer than this flexreplay reads ({STATE_VERSION})")
        market = cls(header["name"])
        market._catalog = Catalog.restore(parts)
        market._timetable = _TIMETABLE.validate_json(parts["timetable"])
        market._runner = Runner(market.name, parts)
        market._next_run = market._timetable.next_run(market.settings)
        market._next_gap = market._timetable.unreported_gap(market.settings)
        return market


def _interval_of(time_s: float) -> int:
    return int(time_s // RTD_STEP_S * RTD_STEP_S)
