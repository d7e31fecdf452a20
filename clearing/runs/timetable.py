"""Which run comes next, and when."""

import math
from dataclasses import dataclass, field
from datetime import timedelta

from clearing.core.horizon import (
    DAY_S,
    FMM_STEP_S,
    HOUR_S,
    RTD_STEP_S,
    Horizon,
    local,
    local_hour_s,
    past_the_hour_s,
    round_up,
)
from clearing.runs import load_gaps
from schemas.base import RealTimeRun
from schemas.settings import FmmSettings, RtdSettings, Settings, time_zone

STEP_S: dict[RealTimeRun, int] = {"RTD": RTD_STEP_S, "FMM": FMM_STEP_S}


@dataclass(frozen=True)
class Missed:
    """Binding intervals whose runs were due before they could be known of."""

    run: RealTimeRun
    start_s: int
    end_s: int


@dataclass
class Timetable:
    now_s: float = 0.0
    load_start_s: float | None = None
    load_end_s: float = 0.0
    reported_load_end_s: float = 0.0
    done_until_s: dict[str, int] = field(default_factory=dict)
    last_fmm_end_s: int | None = None
    last_test_s: tuple[int, int] = (0, 0)
    """When it ran, and the start of its hour."""
    runs_done: int = 0
    silent_topics: list[str] = field(default_factory=list)
    load_gaps_s: list[load_gaps.Gap] = field(default_factory=list)
    reported_gap_start_s: float = 0.0

    def note_load(self, start_s: float, end_s: float) -> None:
        if self.load_start_s is not None:
            first_s = (
                min(self.load_start_s, start_s) if self.runs_done else self.load_start_s
            )  # the past needs no alert
            self.load_gaps_s = load_gaps.gaps_after_forecast(self.load_gaps_s, first_s, self.load_end_s, start_s, end_s)
            if self.reported_load_end_s == self.load_end_s:  # the alert that forecasts ended stands for this gap
                self.reported_gap_start_s = self.load_end_s
        self.load_start_s = start_s if self.load_start_s is None else min(self.load_start_s, start_s)
        self.load_end_s = max(self.load_end_s, end_s)

    def next_run(self, settings: Settings) -> Horizon | None:
        """At the same instant DAM goes first, then a sufficiency test, then RTD, then FMM."""
        candidates = (self._day_ahead(settings), self._test(settings), self._rtd(settings), self._fmm(settings))
        return min((run for run in candidates if run), key=lambda run: run.run_at_s, default=None)

    def lapse_due_s(self, settings: Settings) -> float:
        """When to say that load forecasts have dried up. With no `end`, no missed run would."""
        if settings.end or self.load_end_s == self.reported_load_end_s:
            return math.inf
        return self.load_end_s + RTD_STEP_S

    def unreported_gap(self, settings: Settings) -> load_gaps.Gap | None:
        """The next long gap in the time asked for that has had no alert."""
        if not (gaps := self._gaps_s(settings)) or (span_s := self._span_s(settings)) is None:
            return None
        return next((gap for gap in load_gaps.within(gaps, *span_s) if gap[0] > self.reported_gap_start_s), None)

    def mark_done(self, horizon: Horizon, cleared: bool) -> None:
        self.now_s = max(self.now_s, horizon.run_at_s)
        self.load_gaps_s = [gap for gap in self.load_gaps_s if gap[1] > self.now_s - DAY_S]
        if horizon.is_test:
            self.last_test_s = horizon.run_at_s, horizon.binding_start_s
            return
        self.done_until_s[horizon.run] = horizon.binding_end_s
        self.runs_done += 1
        if cleared and horizon.run == "FMM":
            self.last_fmm_end_s = horizon.binding_end_s

    def skip_missed(self, settings: Settings) -> list[Missed]:
        """Pass over the runs that would have had to start before now."""
        missed = []
        for run, step_s in STEP_S.items():
            if pending := self._pending(run, settings):
                end_s = round_up(min(self.now_s + _lead_s(run, settings), pending.stop), step_s)
                if end_s > pending.start:
                    missed.append(Missed(run, pending.start, end_s))
                    self.done_until_s[run] = end_s
        return missed

    def first_uncleared_s(self, settings: Settings) -> float:
        return min((pending.start for run in STEP_S if (pending := self._pending(run, settings))), default=math.inf)

    def runs_left(self, settings: Settings) -> int:
        end_s = settings.end.timestamp() if settings.end else self.load_end_s

        def covered_s(start_s: float) -> float:
            return end_s - start_s - load_gaps.length_s(load_gaps.within(self._gaps_s(settings), start_s, end_s))

        left = sum(
            math.ceil(covered_s(pending.start) / step_s)
            for run, step_s in STEP_S.items()
            if (pending := self._pending(run, settings))
        )
        if day_ahead := self._day_ahead(settings):
            left += math.ceil(covered_s(day_ahead.start_s) / DAY_S)
        return left

    def _gaps_s(self, settings: Settings) -> list[load_gaps.Gap]:
        """The long gaps between load forecasts, and between `start` and the first of them."""
        if settings.start is None or self.load_start_s is None:
            return self.load_gaps_s
        return load_gaps.long_gaps([(settings.start.timestamp(), self.load_start_s)]) + self.load_gaps_s

    def _span_s(self, settings: Settings) -> tuple[float, float] | None:
        start_s = settings.start.timestamp() if settings.start else self.load_start_s
        if start_s is None:
            return None
        if settings.end is None:
            return start_s, self.load_end_s
        # A day of alerts is enough: a distant `end` must not raise one for every interval up to it.
        return start_s, min(settings.end.timestamp(), max(start_s, self.load_end_s) + DAY_S)

    def _pending(self, run: RealTimeRun, settings: Settings) -> range:
        span_s = self._span_s(settings)
        if span_s is None or not _settings_of(run, settings).enabled:
            return range(0)
        first_s = max(round_up(span_s[0], STEP_S[run]), self.done_until_s.get(run, 0))
        # Only `first_s` moves, and not `done_until_s`, because a later forecast may still fill the gap.
        first_s = int(load_gaps.past_gap_s(self._gaps_s(settings), first_s) // STEP_S[run] * STEP_S[run])
        return range(first_s, math.ceil(span_s[1]), STEP_S[run])

    def _rtd(self, settings: Settings) -> Horizon | None:
        if not (pending := self._pending("RTD", settings)):
            return None
        run_at_s = pending.start - _lead_s("RTD", settings)
        return Horizon("RTD", run_at_s, pending.start, RTD_STEP_S, settings.rtd.intervals)

    def _fmm(self, settings: Settings) -> Horizon | None:
        if not (pending := self._pending("FMM", settings)):
            return None
        intervals = fmm_intervals(pending.start, settings)
        buffer = int(self.last_fmm_end_s == pending.start)
        run_at_s = pending.start - _lead_s("FMM", settings)
        return Horizon("FMM", run_at_s, pending.start - buffer * FMM_STEP_S, FMM_STEP_S, buffer + intervals, buffer)

    def _test(self, settings: Settings) -> Horizon | None:
        """The quarter before an hour, as a buffer, and the hour's four."""
        span_s, frp = self._span_s(settings), settings.frp
        if span_s is None or not frp.sufficiency_test:
            return None
        zone, tests = time_zone(settings.timezone), []
        for lead_s in (round(lead_min * 60) for lead_min in frp.sufficiency.leads_min):
            earliest_s = math.ceil(max(self.now_s + lead_s, span_s[0] - HOUR_S + 1))
            earliest_s = max(earliest_s, math.ceil(load_gaps.past_gap_s(self._gaps_s(settings), earliest_s)) - HOUR_S)
            hour_s = earliest_s + round(-past_the_hour_s(earliest_s, zone)) % HOUR_S
            hour_s += HOUR_S * ((hour_s - lead_s, hour_s) <= self.last_test_s)
            if hour_s < span_s[1]:
                tests.append((hour_s - lead_s, hour_s))
        if not tests:
            return None
        run_at_s, hour_s = min(tests)
        run: RealTimeRun = "FMM" if settings.fmm.enabled else "RTD"
        return Horizon(run, run_at_s, hour_s - FMM_STEP_S, FMM_STEP_S, 5, buffer=1, binding=4, is_test=True)

    def _day_ahead(self, settings: Settings) -> Horizon | None:
        span_s = self._span_s(settings)
        if span_s is None or settings.day_ahead.design == "none":
            return None
        first_s = max(span_s[0], self.done_until_s.get("DAM", 0), self.now_s)
        first_s = load_gaps.past_gap_s(self._gaps_s(settings), first_s)
        if first_s >= span_s[1]:
            return None
        zone = time_zone(settings.timezone)
        day = local(first_s, zone).date()
        start_s, end_s = local_hour_s(day, 0, zone), local_hour_s(day + timedelta(days=1), 0, zone)
        run_at_s = local_hour_s(day - timedelta(days=1), settings.day_ahead.run_hour, zone)
        if run_at_s < self.now_s or self.load_end_s <= start_s:
            # Too early to know the load: wait for the last moment before real time needs the schedule.
            lead_s = max(_lead_s(run, settings) for run in STEP_S)
            run_at_s = math.ceil(max(max(start_s, span_s[0]) - lead_s, self.now_s))
        step_s = settings.day_ahead.step_s
        binding = math.ceil((end_s - start_s) / step_s)
        intervals = binding + settings.day_ahead.extra_hours * HOUR_S // step_s
        return Horizon("DAM", run_at_s, start_s, step_s, intervals, binding=binding, hour_offset_s=start_s % HOUR_S)


def fmm_intervals(binding_start_s: int, settings: Settings) -> int:
    """How many intervals the FMM run that binds this one has, its buffer not counted."""
    if settings.fmm.intervals != "caiso":
        return settings.fmm.intervals
    # The runs that bind T-30, T-15, T and T+15 all end at T+60.
    return 6 - int(past_the_hour_s(binding_start_s + 2 * FMM_STEP_S, time_zone(settings.timezone))) // FMM_STEP_S


def open_hour_s(time_s: float, settings: Settings) -> int:
    """The start of the first hour whose bids have not closed at this time."""
    earliest_s = time_s + settings.bids.close_min * 60
    return round(earliest_s + -past_the_hour_s(earliest_s, time_zone(settings.timezone)) % HOUR_S)


def _settings_of(run: RealTimeRun, settings: Settings) -> RtdSettings | FmmSettings:
    return settings.rtd if run == "RTD" else settings.fmm


def _lead_s(run: RealTimeRun, settings: Settings) -> int:
    return round(_settings_of(run, settings).lead_min * 60)
