"""An explanation in plain words."""

from collections.abc import Iterator

from clearing.results.explanation.answer import Part, Setter, dollars
from flexreplay.explanation.answer import Explanation
from flexreplay.explanation.spike_text import changes, ramp_held, unused
from flexreplay.explanation.summary import price_name, summary_of, time_in
from flexreplay.terminal import one_line

_HEADINGS = {
    "penalty": "Penalties",
    "bid": "Marginal resources",
    "held_bid": "At the margin, but tied to other intervals or products",
    "demand_curve": "Set by the demand curve",
    "opportunity_cost": "Set by an opportunity cost",
}
_SETTERS_SHOWN = 6


def in_words(explanation: Explanation) -> str:
    return "\n".join(map(one_line, _lines(explanation)))


def _lines(told: Explanation) -> Iterator[str]:
    what, table = price_name(told), "prices" if told.aggregate is None else "aggregate_prices"
    yield from told.summary or summary_of(told)
    yield ""
    yield (
        f"It comes from the run of {time_in(told, told.run_at)} in market {told.market}. "
        f"In UTC the interval is {told.interval_start}."
    )
    if told.parts:
        yield ""
        width = max(len(_label(part)) for part in told.parts)
        yield from (f"{dollars(part.amount):>12}  {_label(part):<{width}}  {part.words}" for part in told.parts)
        yield f"{'-' * 10:>12}"
        yield f"{dollars(told.price):>12}  {what}"
    for kind, heading in _HEADINGS.items():
        if setters := [setter for setter in told.setters if setter.kind == kind]:
            yield from ("", f"{heading}:", *map(_sentence, setters[:_SETTERS_SHOWN]))
            if len(setters) > _SETTERS_SHOWN:
                yield f"  and {len(setters) - _SETTERS_SHOWN:,} more, which --json lists"
    yield from (*changes(told), *ramp_held(told), *unused(told))
    notes = list(told.notes)
    if not told.ramp and not told.reserve:
        split = ", ".join(f"{name} {dollars(told.columns[name])}" for name in ("energy", "congestion", "loss"))
        notes.append(f"The {table} table splits it as {split}.")
    if notes:
        yield from ("", *notes)


def _label(part: Part) -> str:
    return f"{part.name} ({part.scenario})" if part.scenario else part.name


def _sentence(setter: Setter) -> str:
    return f"  {setter.name}{f' at bus {setter.bus}' if setter.bus is not None else ''} {setter.words}."
