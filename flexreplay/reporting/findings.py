"""The sentences that open the report on one kind of run. Each is said only where there is something to say."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from polars import col

from flexreplay.figures.scorecard import Scorecard
from flexreplay.figures.tally import NEGLIGIBLE, Extreme, RunTally
from flexreplay.reporting.parts import Finding
from flexreplay.reporting.timeline import Timeline, length_s
from flexreplay.reporting.totals import RUN, Totals
from flexreplay.terminal import counted
from schemas.base import SYSTEM

_SPIKE_OVER_MEAN = 2
_ZOOM_INTERVALS = 12


def findings(totals: Totals, folder: Path) -> list[Finding]:
    if totals.prices.is_empty():
        return []
    market, run = totals.prices.select(RUN).row(0)
    scorecard, timeline = totals.scorecards.get(market, Scorecard()), Timeline(totals.prices)
    tally, figures = scorecard.tally.runs[run], scorecard.figures(run)
    if tally.highest is None or tally.lowest is None:
        return []

    mean = f"The mean price was {dollars(figures['mean_price'])}/MWh"
    if tally.lowest.value < -NEGLIGIBLE:
        mean += f", and the lowest {_price_at(tally.lowest, timeline)}"
    found = [Finding(f"{mean}.")]
    if tally.highest.value - tally.lowest.value > NEGLIGIBLE:
        noun = "spike" if tally.highest.value >= _SPIKE_OVER_MEAN * figures["mean_price"] > 0 else "price"
        start_s, reach_s = tally.highest.interval_start_s, _ZOOM_INTERVALS * tally.interval_s
        command = ["flexreplay", "explain", _as_argument(folder), "--interval"]
        command += [timeline.clock.local(start_s).isoformat(timespec="minutes"), "--bus", tally.highest.where]
        command += ["--run", run] * (run != "RTD") + ["--market", market] * (len(totals.scorecards) > 1)
        area_means = totals.prices.filter(col("interval_start").dt.epoch("s") == start_s)
        lowest_mean = area_means.select((col("lmp_sum") / col("buses")).min()).item()
        is_everywhere = tally.highest.value - lowest_mean <= NEGLIGIBLE
        found.append(
            Finding(
                f"The highest {noun} was {_price_at(tally.highest, timeline, is_everywhere)}.",
                shlex.join(command) if run != "HASP" else "",
                (start_s - reach_s, start_s + tally.interval_s + reach_s),
            )
        )
    sentences = []
    if (shortage_mwh := figures["shortage_mwh"]) > NEGLIGIBLE:
        sentences.append(f"There was a shortage of {shortage_mwh:,.2f} MWh.")
    sentences += [*_ramp(tally), *_costliest_constraint(totals)]
    if (recovery := figures.get("bid_cost_recovery", 0)) >= 1:
        stage = "Day-ahead" if run == "DAM" else "Real-time"
        sentences.append(f"{stage} bid cost recovery came to {dollars(recovery, 0)}.")
    return [*found, *map(Finding, sentences)]


def dollars(amount: float, decimals: int = 2) -> str:
    return f"{'-' if round(amount, decimals) < 0 else ''}${abs(amount):,.{decimals}f}"


def _as_argument(folder: Path) -> str:
    return f"./{folder}" if str(folder).startswith("-") else str(folder)


def _price_at(price: Extreme, timeline: Timeline, is_everywhere: bool = False) -> str:
    when = timeline.clock.words(price.interval_start_s)
    where = "every bus" if is_everywhere else f"bus {price.where}"
    return f"{dollars(price.value)}/MWh, at {where} in the interval from {when}"


def _ramp(tally: RunTally) -> Iterator[str]:
    priced = [
        f"{direction} had a price in {ramp.price.count:,} of {counted(tally.priced_intervals, 'interval')}, "
        f"at most {dollars(ramp.price.peak)}/MWh"
        for direction, ramp in tally.ramp.items()
        if ramp.price.count
    ]
    if priced:
        yield f"Ramp {'; ramp '.join(priced)}."
    elif any(ramp.is_required for ramp in tally.ramp.values()):
        yield "Ramp never had a price."
    for direction, ramp in tally.ramp.items():
        stranded, bought = ramp.stranded[SYSTEM], ramp.procured[SYSTEM]
        if stranded.count and bought.total:
            share = stranded.total / bought.total
            yield (
                f"Of the ramp {direction} that was bought, {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} "
                f"was stranded: up to {stranded.peak:,.1f} MW, in {counted(stranded.count, 'interval')}."
            )


def _costliest_constraint(totals: Totals) -> Iterator[str]:
    lengths = totals.prices.group_by("interval_start").agg(hours=length_s(totals.prices).min() / 3600)
    rent = ((col("shadow_price") * col("limit_mw")).abs() * col("hours")).sum()
    ranked = (
        totals.constraints.join(lengths, "interval_start")
        .group_by("constraint")
        .agg(rent=rent, intervals=col("interval_start").n_unique())
        .filter(col("rent") >= 1)
        .sort(-col("rent").round(2), "constraint")
    )
    for name, amount, intervals in ranked.head(1).rows():
        yield (
            f"The costliest constraint was {name}: at its limit in {counted(intervals, 'interval')}, "
            f"with {dollars(amount, 0)} of congestion rent (shadow price times limit)."
        )
