"""An explanation in plain words."""

from collections.abc import Iterator

from clearing.results.explanation.answer import Part, Setter, dollars
from flexreplay.explanation.price import Explanation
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
    what = f"ramp {told.ramp} price" if told.ramp else "price"
    where = f"at bus {told.bus}" if told.bus is not None else f"in area {told.area}"
    where, table = (where, "prices") if told.aggregate is None else (f"at {told.aggregate}", "aggregate_prices")
    yield f"The {told.run} {what} {where} for {told.interval_start} was {dollars(told.price)} $/MWh."
    yield f"It comes from the run of {told.run_at} in market {told.market}."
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
    notes = list(told.notes)
    if not told.ramp:
        split = ", ".join(f"{name} {dollars(told.columns[name])}" for name in ("energy", "congestion", "loss"))
        notes.append(f"The {table} table splits it as {split}.")
    if notes:
        yield from ("", *notes)


def _label(part: Part) -> str:
    return f"{part.name} ({part.scenario})" if part.scenario else part.name


def _sentence(setter: Setter) -> str:
    return f"  {setter.name}{f' at bus {setter.bus}' if setter.bus is not None else ''} {setter.words}."
