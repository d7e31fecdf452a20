"""The few sentences with which an explanation opens."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import TypeVar

from clearing.core.tolerances import HALF_A_CENT
from clearing.results.explanation.answer import SHOWN_MW, dollars
from clearing.results.explanation.held_ramp import HeldRamp
from flexreplay.explanation.answer import Explanation
from flexreplay.explanation.times import local_words
from schemas.settings import time_zone

Key = TypeVar("Key")

CAUSES = {
    "ramp_limited": "ramp-limited",
    "offline": "offline",
    "constraint": "behind a constraint",
    "held": "held for reserves or FRP",
    "stored_energy": "limited by stored energy",
    "other": "held back otherwise",
}
FATES = {"deployed": "deployed", "not_needed": "not called on", "unavailable": "no longer available", **CAUSES}
FORECASTS = ("load", "wind", "solar")


def totals(amounts: Iterable[tuple[Key, float]]) -> list[tuple[Key, float]]:
    """The sum for each key, largest first whatever its sign."""
    sums: dict[Key, float] = {}
    for key, mw in amounts:
        sums[key] = sums.get(key, 0.0) + mw
    return sorted(sums.items(), key=lambda item: -abs(item[1]))


def price_name(told: Explanation) -> str:
    return f"ramp {told.ramp} price" if told.ramp else f"{told.reserve} price" if told.reserve else "price"


def time_in(told: Explanation, moment: str) -> str:
    return local_words(datetime.fromisoformat(moment).timestamp(), time_zone(told.timezone))


def summary_of(told: Explanation) -> list[str]:
    """What the price was, what changed, and what could not help."""
    return [_price(told), *_news(told), *_unused(told)]


def _price(told: Explanation) -> str:
    where = f"at bus {told.bus}" if told.bus is not None else f"in area {told.area}"
    where = where if told.aggregate is None else f"at {told.aggregate}"
    words = f"The {'' if told.binding else 'advisory '}{told.run} {price_name(told)} {where} "
    words += f"for {time_in(told, told.interval_start)} was {dollars(told.price)} $/MWh"
    if told.last_run and (expected := told.last_run.price) is not None:
        is_same = abs(expected - told.price) < HALF_A_CENT
        words += ", as the run before had expected" if is_same else f"; the run before had expected {dollars(expected)}"
    return words + "."


def _news(told: Explanation) -> Iterator[str]:
    if told.last_run is None:
        return
    news, clauses = [change for change in told.changes if not change.foreseen], []
    if abs(mw := told.last_run.net_load_change_mw) > SHOWN_MW:
        kinds = totals((change.kind, change.mw or 0) for change in news if change.kind in FORECASTS)
        split = ", ".join(f"{kind} {mw:+,.1f}" for kind, mw in kinds)
        clause = f"the net load forecast {'rose' if mw > 0 else 'fell'} by {abs(mw):,.1f} MW ({split})"
        clauses.append(clause + _against(told.held_ramp))
    outages = [change for change in told.changes if change.kind == "outage"]
    clauses += [change.words for change in outages[:1]]
    others = [change for change in news if change.kind not in FORECASTS and change not in outages[:1]]
    clauses += [change.words for change in others[:1] if not clauses or abs(change.mw or 0) > abs(mw)]
    if clauses:
        yield f"Since {'the run before' if told.last_run.price is None else 'that run'}, {'; '.join(clauses)}."
    elif not news:
        yield "No forecast, outage, bid or commitment was news to this run."


def _against(ramp: HeldRamp | None) -> str:
    if ramp is None:
        return ""
    if ramp.held_mw < SHOWN_MW:
        return f", with no flexible ramp {ramp.direction} held"
    deployed_mw = sum(award.mw for award in ramp.awards if award.fate == "deployed")
    held = f"{ramp.held_mw:,.1f} MW held as flexible ramp {ramp.direction}"
    return f", against {held}, of which {deployed_mw:,.1f} MW was deployed"


def _unused(told: Explanation) -> Iterator[str]:
    clauses = []
    if short_mw := sum(one.mw for one in told.setters if one.kind == "penalty" and one.bus is None and one.price > 0):
        clauses.append(f"{'the requirement' if told.reserve else 'supply'} fell {short_mw:,.1f} MW short")
    if causes := totals((one.cause, one.mw) for one in told.unused):
        split = _joined([f"{mw:,.1f} MW was {_cause_in_words(told, cause)}" for cause, mw in causes])
        clauses.append(f"of the cheaper capacity that did not run, {split}")
    if words := "; ".join(clauses):
        yield f"{words[0].upper()}{words[1:]}."


def _cause_in_words(told: Explanation, cause: str) -> str:
    """The cause, with the reason for most of it where the cause alone says little."""
    reasons = totals((one.reason, one.mw) for one in told.unused if one.cause == cause)
    (reason, mw), total_mw = reasons[0], sum(mw for _, mw in reasons)
    if cause not in ("offline", "constraint", "other") or mw <= total_mw / 2:
        return CAUSES[cause]
    return f"{CAUSES[cause]} ({'mostly ' if len(reasons) > 1 else ''}{reason})"


def _joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
