"""Replay a log as far as one run, and take one of its prices apart."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from clearing.core.alerts import listed
from clearing.core.arrays import Floats
from clearing.results.explanation.answer import Account
from clearing.results.explanation.energy import explain_lmp
from clearing.results.explanation.ramp import explain_ramp
from flexreplay.explanation.question import Question
from flexreplay.explanation.replaying import replay_until
from flexreplay.explanation.short_term import ShortTermStarts
from flexreplay.explanation.stored import check_against, sources_of
from schemas.base import rfc3339


@dataclass(frozen=True)
class Explanation(Account):
    """An account, and the price that it is of. Times are RFC 3339, in UTC."""

    market: str = "main"
    run: str = "RTD"
    run_at: str = ""
    interval_start: str = ""
    bus: str | None = None
    area: str | None = None
    ramp: str | None = None
    aggregate: str | None = None

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def explain_price(
    sources: Sequence[Path],
    interval: datetime | str,
    *,
    run: str = "RTD",
    bus: str | None = None,
    area: str | None = None,
    aggregate: str | None = None,
    ramp: str | None = None,
    market: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    skip_invalid: bool = False,
) -> Explanation:
    """The binding price of the interval that holds this time: the LMP, or with `ramp` (`up`, `down`) that of ramp.

    `sources` are logs, a results folder, or both. An area's price is the mean of its buses', weighted by load,
    and an aggregate's is that by its own weights.
    Raises `InputError` if there is no such price, and `RunError` if its run failed.
    """
    question = Question.checked(interval, run, bus, area, ramp, market, aggregate)
    logs, settings, results = sources_of([Path(source) for source in sources], overrides or {})
    short_term = ShortTermStarts()
    name, cleared = replay_until(logs, settings, question, skip_invalid or results is not None, short_term.take)
    horizon = cleared.inputs.horizon
    t = int((question.time_s - horizon.start_s) // horizon.step_s)
    weight = question.weights(cleared.inputs, t)
    if question.ramp:
        account = explain_ramp(cleared, t, weight, 1 if question.ramp == "up" else -1)
    else:
        account = explain_lmp(cleared, t, weight)
    if results:
        check_against(results, name, cleared, t, question.ramp)
    account = replace(account, notes=[*account.notes, *short_term.notes(cleared, t)])
    if question.area:
        account = replace(account, notes=[*account.notes, "An area's price is the mean of its buses', by load."])
    if question.aggregate:
        account = replace(account, notes=[*account.notes, _members_note(cleared.inputs.grid.buses.tolist(), weight)])
    return Explanation(
        **vars(account),
        market=name,
        run=horizon.run,
        run_at=rfc3339(horizon.run_at_s),
        interval_start=rfc3339(horizon.starts_s[t]),
        bus=question.bus,
        area=question.area,
        ramp=question.ramp,
        aggregate=question.aggregate,
    )


def _members_note(buses: list[str], weight: Floats) -> str:
    heaviest_first = sorted((at for at in range(len(buses)) if weight[at]), key=lambda at: -weight[at])
    members = listed([f"{buses[at]} {weight[at]:.1%}" for at in heaviest_first])
    return f"An aggregate's price is the weighted mean of its buses': {members}."
