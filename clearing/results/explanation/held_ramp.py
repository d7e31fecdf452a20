"""The flexible ramp that the last run held for an interval, against the move in net load that came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from clearing.hooks.cleared import Cleared
from clearing.results.explanation.answer import SHOWN_MW
from clearing.results.explanation.capacity import Unused
from clearing.results.explanation.changes import View
from schemas.capacity import DIRECTIONS

Fate = Literal["deployed", "not_needed", "unavailable", "ramp_limited", "constraint", "held", "stored_energy", "other"]


@dataclass(frozen=True)
class AwardFate:
    """What became of part of one award. An award's parts add up to it."""

    resource: str
    fate: Fate
    mw: float
    words: str


@dataclass(frozen=True)
class HeldRamp:
    """For the whole system. An award is room beyond the expected move, so `unexpected_mw` is what it is there for."""

    direction: str
    expected_move_mw: float
    """The last run's forecast of net load in this interval, less that in the one before."""
    unexpected_mw: float
    """This run's forecast of net load in this interval, less the last run's."""
    unbalanced_mw: float
    """How much the shortage of power grew between the two runs; for a move down, the surplus."""
    required_mw: float
    held_mw: float
    awards: list[AwardFate]


def held_ramp(last: Cleared, now: View, unused: Sequence[Unused]) -> HeldRamp | None:
    """In the direction in which net load missed its forecast. None if the last run did not look at the move."""
    expected = View.nearest(last, now.start_s)
    if expected.start_s != now.start_s or expected.t == 0:
        return None
    before = View(last, expected.t - 1)
    unexpected_mw = now.net_load_mw - expected.net_load_mw
    sign = -1 if unexpected_mw < -SHOWN_MW else 1
    unbalanced_mw = _unbalanced_mw(now, sign) - _unbalanced_mw(expected, sign)
    moves = DIRECTIONS[sign], expected.net_load_mw - before.net_load_mw, unexpected_mw, unbalanced_mw
    if (bought := last.ramp.get(sign)) is None:
        return HeldRamp(*moves, 0.0, 0.0, [])
    award_mw, required_mw = bought.award_mw[:, before.t], bought.required_mw[:, before.t]
    fates = [
        fate
        for _, unit, old_unit in now.shared_resources(expected)
        if (mw := float(award_mw[old_unit])) > SHOWN_MW
        for fate in _fates(now, unit, sign, mw, float(last.output_mw[old_unit, expected.t]), unused)
        if fate.mw > SHOWN_MW
    ]
    fates.sort(key=lambda fate: (-round(fate.mw, 6), fate.resource))
    return HeldRamp(*moves, float(required_mw[-1] or required_mw[:-1].sum()), float(award_mw.sum()), fates)


def _unbalanced_mw(view: View, sign: int) -> float:
    imbalance = view.cleared.model.imbalance
    variables = imbalance.shortage if sign > 0 else imbalance.surplus
    return float(view.cleared.schedule.solution.value(variables)[:, view.t].sum())


def _fates(
    now: View, unit: int, sign: int, award_mw: float, planned_mw: float, unused: Sequence[Unused]
) -> Iterator[AwardFate]:
    """The award is the range from the planned output to that plus the award. Output beyond the plan deploys it."""
    cleared, t = now.cleared, now.t
    fleet, name, output_mw = cleared.inputs.fleet, cleared.inputs.roster.names[unit], cleared.output_mw[unit, t]
    deployed_mw = float(np.clip(sign * (output_mw - planned_mw), 0, award_mw))
    yield AwardFate(name, "deployed", deployed_mw, f"runs at {output_mw:,.1f} MW against a plan of {planned_mw:,.1f}")
    left_mw = award_mw - deployed_mw
    if not cleared.online[unit, t]:
        yield AwardFate(name, "unavailable", left_mw, "is offline")
        return
    limit_mw = (fleet.upper_mw if sign > 0 else fleet.lower_mw)[unit, t]
    lost_mw = float(np.clip(award_mw - sign * (limit_mw - planned_mw), 0, left_mw))
    why = "forecast" if abs(fleet.forecast_mw[unit, t] - limit_mw) < SHOWN_MW else "limit"
    words = f"has a {why} of {limit_mw:,.1f} MW, and its award reached to {planned_mw + sign * award_mw:,.1f}"
    yield AwardFate(name, "unavailable", lost_mw, words)
    left_mw -= lost_mw
    from_mw, to_mw = planned_mw + deployed_mw, planned_mw + award_mw - lost_mw
    for one in unused if sign > 0 else ():
        if one.resource == name and (mw := min(to_mw, one.from_mw + one.mw) - max(from_mw, one.from_mw)) > 0:
            yield AwardFate(name, "unavailable" if one.cause == "offline" else one.cause, mw, one.words)
            left_mw -= mw
    yield AwardFate(name, "not_needed", left_mw, "was not called on")
