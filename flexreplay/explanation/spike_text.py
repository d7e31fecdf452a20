"""The sections of an explanation that say what changed, what ramp was held, and what could not help."""

from collections.abc import Iterator, Sequence

from clearing.results.explanation.answer import SHOWN_MW
from flexreplay.explanation.answer import Explanation
from flexreplay.explanation.summary import CAUSES, FATES, time_in, totals

_CHANGES_SHOWN = 8
_RESOURCES_SHOWN = 3


def changes(told: Explanation) -> Iterator[str]:
    if told.last_run is None:
        return
    since = f"What changed since the run of {time_in(told, told.last_run.run_at)} (MW):"
    foresaw = "What differs from the interval before, as the run before foresaw (MW):"
    for foreseen, heading in ((False, since), (True, foresaw)):
        if listed := [change for change in told.changes if change.foreseen == foreseen]:
            yield from ("", heading)
            for change in listed[:_CHANGES_SHOWN]:
                mw = "" if change.mw is None else format(change.mw, ",.1f" if change.kind == "bid" else "+,.1f")
                yield f"{mw:>12}  {change.kind:<12}  {change.words}"
            if len(listed) > _CHANGES_SHOWN:
                yield f"{'':>12}  and {len(listed) - _CHANGES_SHOWN:,} more, which --json lists"


def ramp_held(told: Explanation) -> Iterator[str]:
    if (ramp := told.held_ramp) is None or not (ramp.required_mw or ramp.held_mw):
        return
    yield from ("", f"Flexible ramp {ramp.direction} that the run before held for this interval (MW):")
    yield (
        f"  It planned for net load to move by {ramp.expected_move_mw:+,.1f}, and held {ramp.held_mw:,.1f} beyond that "
        f"for a requirement of {ramp.required_mw:,.1f}. A further {ramp.unexpected_mw:+,.1f} came."
    )
    deployed_mw = sum(award.mw for award in ramp.awards if award.fate == "deployed")
    if ramp.unbalanced_mw >= 0 and (other_mw := abs(ramp.unexpected_mw) - deployed_mw - ramp.unbalanced_mw) > -SHOWN_MW:
        left = "went unserved" if ramp.direction == "up" else "was surplus"
        yield (
            f"  The awards met {deployed_mw:,.1f} of it, other changes of dispatch met {abs(other_mw):,.1f}, "
            f"and {ramp.unbalanced_mw:,.1f} {left}."
        )
    for fate, mw in totals((award.fate, award.mw) for award in ramp.awards):
        yield f"{mw:>12,.1f}  {FATES[fate]}"
        yield from _resources([(one.resource, one.mw, one.words) for one in ramp.awards if one.fate == fate])


def unused(told: Explanation) -> Iterator[str]:
    if told.unused:
        yield from ("", "Cheaper capacity that did not run (MW):")
    for cause, _ in totals((one.cause, one.mw) for one in told.unused):
        slices = [one for one in told.unused if one.cause == cause]
        for reason, mw in totals((one.reason, one.mw) for one in slices):
            yield f"{mw:>12,.1f}  {CAUSES[cause]}: {reason}"
            yield from _resources([(one.resource, one.mw, one.words) for one in slices if one.reason == reason])


def _resources(rows: Sequence[tuple[str, float, str]]) -> Iterator[str]:
    yield from (f"{mw:>22,.1f}  {name} {words}" for name, mw, words in rows[:_RESOURCES_SHOWN])
    if rest := rows[_RESOURCES_SHOWN:]:
        yield f"{sum(mw for _, mw, _ in rest):>22,.1f}  in {len(rest):,} more"
