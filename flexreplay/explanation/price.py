"""Replay a log as far as one run, and take one of its prices apart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from clearing.core.alerts import listed
from clearing.core.arrays import Floats
from clearing.core.blocks import rounded
from clearing.core.horizon import local
from clearing.hooks.cleared import Cleared
from clearing.results.explanation.answer import Account
from clearing.results.explanation.capacity import unused_capacity
from clearing.results.explanation.changes import View, changes_since
from clearing.results.explanation.energy import explain_lmp
from clearing.results.explanation.held_ramp import held_ramp
from clearing.results.explanation.ramp import explain_ramp
from clearing.results.explanation.reserves import cascade_from, explain_reserve
from flexreplay.explanation.answer import Explanation, LastRun
from flexreplay.explanation.question import Question
from flexreplay.explanation.replaying import find_run, settings_of
from flexreplay.explanation.short_term import ShortTermStarts
from flexreplay.explanation.stored import check_against, sources_of
from flexreplay.explanation.summary import summary_of
from schemas.base import rfc3339
from schemas.settings import time_zone
from streams.errors import InputError


def explain_price(
    sources: Sequence[Path],
    interval: datetime | str,
    *,
    run: str = "RTD",
    bus: str | None = None,
    area: str | None = None,
    aggregate: str | None = None,
    ramp: str | None = None,
    reserve: str | None = None,
    ahead_min: float | None = None,
    run_at: datetime | str | None = None,
    market: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    skip_invalid: bool = False,
) -> Explanation:
    """The price of the interval that holds this time: the LMP, or that of `ramp` (`up`, `down`) or of a `reserve`.

    It is the binding price, unless `ahead_min` or `run_at` chooses an earlier run. Text with no offset is a time in the
    market's zone. `sources` are logs, a results folder, or both. An area's price is the mean of its buses', weighted by
    load, and an aggregate's is that by its own weights.
    Raises `InputError` if there is no such price, and `RunError` if its run failed.
    """
    logs, settings, results = sources_of([Path(source) for source in sources], overrides or {})
    rules = cache(lambda: settings_of(logs, settings, market))
    question = Question.checked(interval, run, bus, area, ramp, market, aggregate, reserve, rules)
    question = question.of_earlier_run(ahead_min, run_at, rules)
    short_term = ShortTermStarts()
    try:
        found = find_run(logs, settings, question, skip_invalid or results is not None, short_term.take)
    except InputError as error:
        if (note := question.how_it_was_read) and rfc3339(question.time_s) in str(error):
            raise InputError(f"{error}. {note}") from None
        raise
    cleared = found.cleared
    told = explain_run(found.market, cleared, found.previous, question)
    t = question.interval_in(cleared.inputs.horizon)
    if results:
        check_against(results, found.market, cleared, t if told.binding else cleared.inputs.horizon.buffer, told.ramp)
    return replace(told, notes=[*told.notes, *short_term.notes(cleared, t)])


def explain_run(market: str, cleared: Cleared, previous: Cleared | None, question: Question) -> Explanation:
    """Answer the question from the run that it is about, and the run of the same kind before that."""
    inputs = cleared.inputs
    horizon, zone = inputs.horizon, time_zone(inputs.settings.timezone)
    now = View(cleared, question.interval_in(horizon))
    weight = question.weights(inputs, now.t)
    account = _account(now, question, weight)
    told = Explanation(
        **vars(replace(account, notes=[*account.notes, *_place_notes(question, inputs.grid.buses.tolist(), weight)])),
        market=market,
        run=horizon.run,
        run_at=rfc3339(horizon.run_at_s),
        interval_start=rfc3339(now.start_s),
        bus=question.bus,
        area=question.area,
        ramp=question.ramp,
        aggregate=question.aggregate,
        reserve=question.reserve,
        binding=now.t in horizon.binding_intervals,
        timezone=inputs.settings.timezone,
        run_at_local=local(horizon.run_at_s, zone).isoformat(),
        interval_start_local=local(now.start_s, zone).isoformat(),
    )
    unused = unused_capacity(cleared, now.t, weight, float(weight @ cleared.prices.lmp[:, now.t]))
    if not question.ramp and not question.reserve:
        told = replace(told, unused=unused)
    if previous and horizon.run != "DAM":  # the day-ahead run before is of another day
        expected, at_s = View.nearest(previous, now.start_s), previous.inputs.horizon.run_at_s
        price = _price_in(expected, question) if expected.start_s == now.start_s else None
        last = LastRun(rfc3339(at_s), local(at_s, zone).isoformat(), price, now.net_load_mw - expected.net_load_mw)
        ramp = held_ramp(previous, now, unused)
        told = replace(told, last_run=last, changes=changes_since(previous, now), held_ramp=ramp)
    return replace(told, summary=summary_of(told))


def _account(view: View, question: Question, weight: Floats) -> Account:
    cleared, t, inputs = view.cleared, view.t, view.cleared.inputs
    zone = time_zone(inputs.settings.timezone)
    if question.ramp:
        return explain_ramp(cleared, t, weight, question.sign, zone)
    if not question.reserve:
        return explain_lmp(cleared, t, weight, zone)
    if not cascade_from(cleared, question.reserve):
        raise InputError(f"that {question.run} run has no requirement for {question.reserve}, and no bid for it")
    if _price_in(view, question) is None:
        raise InputError(f"RTD only keeps the {question.reserve} that FMM bought, and sets no price; use --run FMM")
    return explain_reserve(cleared, t, question.requirement_counts(inputs, t), question.reserve, zone)


def _price_in(view: View, question: Question) -> float | None:
    """The price in question as a run published it, or None if it published none."""
    cleared, t = view.cleared, view.t
    try:
        weight = question.weights(cleared.inputs, t)
    except InputError:  # the place came with a later network
        return None
    if question.reserve:
        cascade, counts = cascade_from(cleared, question.reserve), question.requirement_counts(cleared.inputs, t)
        price = float(counts @ cascade[0].area_price[:, t]) if cascade else np.nan
        return None if np.isnan(price) else price
    if question.ramp:
        return float(weight @ rounded(cleared.ramp[question.sign].bus_price[:, t])) if cleared.ramp else 0.0
    return float(weight @ rounded(cleared.prices.lmp[:, t]))


def _place_notes(question: Question, buses: list[str], weight: Floats) -> Iterator[str]:
    if question.reserve:
        yield "An award is paid its area's price plus the system's. --area gives one of them, and --bus their sum."
    elif question.area:
        yield "An area's price is the mean of its buses', by load."
    if question.aggregate:
        heaviest_first = sorted((at for at in range(len(buses)) if weight[at]), key=lambda at: -weight[at])
        members = listed([f"{buses[at]} {weight[at]:.1%}" for at in heaviest_first])
        yield f"An aggregate's price is the weighted mean of its buses': {members}."
