"""The uncertainty requirement of the flexible ramping product (FRP), for each area and for the system.

A `requirement` event gives it where there is one. Otherwise it is estimated from past forecast errors.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress, groupby

import numpy as np

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, clip
from clearing.core.horizon import local
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.ramp_product import Requirements
from clearing.inputs.run import RunInputs
from clearing.products.frp.demand_curve import demand_curves, price_cap
from clearing.products.frp.uncertainty.estimates import Estimate, Subject, estimate
from clearing.products.frp.uncertainty.histogram import percentile_grid
from clearing.products.frp.uncertainty.mosaic import Mosaic
from clearing.state.error_history import ErrorHistory
from schemas.base import SYSTEM
from schemas.capacity import DIRECTIONS
from schemas.events import Steps
from schemas.settings import Settings, time_zone


@dataclass(frozen=True)
class Need:
    """One area's requirement in one interval."""

    mw: float = 0.0
    curve: Steps = ()
    shares: tuple[float, ...] = (1.0, 0.0, 0.0)
    """The shares of load, wind and solar in the uncertainty."""
    fallback: str = ""
    """Why this is not what the chosen method would give."""

    @cached_property
    def steps(self) -> Floats:
        return np.array(self.curve, dtype=float).reshape(-1, 2)


class Forecaster:
    """Computes each run's requirements. Its cached estimates follow from history and settings, so are not saved."""

    def __init__(self, history: ErrorHistory) -> None:
        self._history = history
        self._known: dict[Subject, Estimate] = {}
        self._fixed_needs: dict[Subject, Need] = {}

    @classmethod
    def of(cls, history: ErrorHistory) -> "Forecaster":
        """The one that all runs on this history share."""
        if cls not in history.memo:
            history.memo[cls] = cls(history)
        return history.memo[cls]

    def forget(self) -> None:
        self._keep(lambda _: False)

    def forget_before(self, time_s: float, settings: Settings) -> None:
        moment = local(time_s, time_zone(settings.timezone))
        self._keep(lambda subject: (subject.day, subject.hour) >= (moment.date(), moment.hour))

    def note_errors_at(self, time_s: int, settings: Settings) -> None:
        """Drop the estimates that errors at this time change, which are those for the same hour of other days."""
        moment = local(time_s, time_zone(settings.timezone))
        day = moment.date()
        self._keep(lambda subject: subject.hour != moment.hour or subject.day == day)

    def note_errors_from(self, time_s: float, settings: Settings) -> None:
        """Drop all estimates but this day's, which errors from this time on cannot change."""
        day = local(time_s, time_zone(settings.timezone)).date()
        self._keep(lambda subject: subject.day == day)

    def _keep(self, is_kept: Callable[[Subject], bool]) -> None:
        for subject in [subject for subject in self._known if not is_kept(subject)]:
            del self._known[subject]
            self._fixed_needs.pop(subject, None)

    def requirements(self, book: Book, inputs: RunInputs, sign: int) -> Requirements:
        horizon, settings, areas = inputs.horizon, inputs.settings, [*inputs.grid.areas, SYSTEM]
        zone = time_zone(settings.timezone)
        ahead = 0 if horizon.is_test else 1  # a test asks about each quarter itself
        hours = [(moment.date(), moment.hour) for moment in (local(at_s, zone) for at_s in horizon.starts_s[ahead:])]
        counts = [(hour, len(list(alike))) for hour, alike in groupby(hours)]
        subjects = [
            [one for hour, count in counts for one in [Subject(*hour, horizon.run, (area,), sign)] * count]
            for area in areas
        ]
        self._learn((subject for row in subjects for subject in row), DIRECTIONS, settings)  # the two share work
        if settings.frp.design == "nodal":
            subjects[-1] = self._pass_groups(subjects[-1], inputs, sign)
        needs, is_given = [], np.zeros((len(areas), horizon.intervals), dtype=bool)
        fallbacks: dict[str, list[str]] = {}
        for index, area in enumerate(areas):
            by_interval = self._needs(subjects[index], inputs, ahead) + [Need()] * ahead
            spans = book.spans("requirement").get((horizon.run, area, DIRECTIONS[sign]))
            for intervals, given in spans.at_each(horizon.starts_s[: len(hours)]) if spans and hours else ():
                by_interval[intervals] = [Need(given.mw, given.curve, need.shares) for need in by_interval[intervals]]
                is_given[index, intervals] = True
            if reason := by_interval[horizon.buffer].fallback:
                fallbacks.setdefault(reason, []).append(area)
            needs.append(by_interval)
        return _as_arrays(sign, needs, is_given, fallbacks, price_cap(sign, settings))

    def _learn(self, subjects: Iterable[Subject], signs: Collection[int], settings: Settings) -> None:
        new = (subject for subject in dict.fromkeys(subjects) if subject not in self._known)
        if wanted := [subject._replace(sign=sign) for subject in new for sign in signs]:
            self._known |= estimate(self._history, wanted, settings)

    def _pass_groups(self, system: list[Subject], inputs: RunInputs, sign: int) -> list[Subject]:
        """Where some areas failed the sufficiency test, use the others' summed errors, if known, for the system's."""
        if not (has_failed := inputs.verdicts.failed(sign)).any():
            return system
        groups = [
            subject._replace(areas=tuple(compress(inputs.grid.areas, ~failed))) if failed.any() else subject
            for subject, failed in zip(system, has_failed.T, strict=False)
        ]
        self._learn((group for group in groups if group.areas), [sign], inputs.settings)
        return [
            whole if group.areas and self._known[group].model is None else group
            for group, whole in zip(groups, system, strict=True)
        ]

    def _needs(self, subjects: list[Subject], inputs: RunInputs, ahead: int) -> list[Need]:
        needs: list[Need] = []
        for subject, alike in groupby(subjects):
            count, first = len(list(alike)), ahead + len(needs)
            if not subject.areas:
                needs += [Need()] * count
            elif subject in self._fixed_needs:
                needs += [self._fixed_needs[subject]] * count
            else:
                known = self._known[subject]
                members = [subject.areas == (SYSTEM,) or area in subject.areas for area in inputs.grid.areas]
                forecast_mw = inputs.area_components_mw[:, members].sum(axis=1)[:, first : first + count]
                found = needs_at(known, forecast_mw, subject.sign, inputs.settings)
                if not isinstance(known.model, Mosaic):
                    self._fixed_needs[subject], found = found[0], found * count
                needs += found
        return needs


def needs_at(known: Estimate, forecast_mw: Floats, sign: int, settings: Settings) -> list[Need]:
    """Return the need at each of these forecasts `[component, interval]`, or one need if they make no difference."""
    if known.model is None:
        return [Need(fallback=known.fallback)]
    error_mw, shares = known.model.at(forecast_mw)
    curves, needs = demand_curves(percentile_grid(sign, settings.frp), error_mw, sign, settings), []
    for (lowest_mw, mw), curve, own_shares in zip(error_mw[:, [0, -1]].tolist(), curves, shares.tolist(), strict=True):
        is_wanted = mw > MW_TOLERANCE
        fallback = known.fallback or ("" if is_wanted and lowest_mw <= MW_TOLERANCE else "one_sided_errors")
        needs.append(Need(mw, curve, tuple(own_shares), fallback) if is_wanted else Need(fallback=fallback))
    return needs


def _as_arrays(
    sign: int, needs: list[list[Need]], is_given: Flags, fallbacks: dict[str, list[str]], cap: float
) -> Requirements:
    """Turn `needs[area][interval]` into arrays. Most intervals share a `Need`, so each is laid out once."""
    distinct = {id(need): need for by_interval in needs for need in by_interval}
    number = dict(zip(distinct, range(len(distinct)), strict=True))
    which = np.array([[number[id(need)] for need in by_interval] for by_interval in needs])
    mw, width_mw, price, shares = _laid_out(tuple(distinct.values()), cap)
    return Requirements(sign, mw[which], is_given, width_mw[which], price[which], shares[:, which], fallbacks)


@lru_cache(maxsize=8)  # a histogram's needs last for the hour
def _laid_out(needs: tuple[Need, ...], cap: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return MW `[need]`, the steps' widths and prices `[need, step]`, and shares `[component, need]`."""
    steps = 1 + max(len(need.curve) for need in needs)
    curves = np.zeros((len(needs), steps, 2))
    mw = np.array([need.mw for need in needs])
    # Whatever a curve does not reach is at the cap.
    curves[..., 0] = mw[:, None]
    curves[..., 1] = np.array([max(cap, need.curve[-1][1]) if need.curve else cap for need in needs])[:, None]
    for curve, need in zip(curves, needs, strict=True):
        curve[: len(need.curve)] = need.steps
    width_mw, price = clip(curves[..., 0], 0, mw[:, None]), curves[..., 1]
    width_mw[:, 1:] -= width_mw[:, :-1].copy()
    is_as_before = price[:, 1:] == price[:, :-1]
    for step in (np.flatnonzero(is_as_before.any(axis=0))[::-1] + 1).tolist():  # capped steps are one step
        same = is_as_before[:, step - 1]
        width_mw[same, step - 1] += width_mw[same, step]
        width_mw[same, step] = 0.0
    return mw, width_mw, price, np.array([need.shares for need in needs]).T
