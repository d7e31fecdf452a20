"""Fits the model's behaviour to real days, by least absolute error, with each figure held near its prior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from streams.sources.caiso.anchor import expected_prices
from streams.sources.caiso.behaviour import Behaviour, Losses
from streams.sources.caiso.conditions import conditions_of
from streams.sources.caiso.fleet import ZONES, Fleet
from streams.sources.caiso.observed import ObservedDay
from streams.sources.caiso.series import Floats
from streams.sources.caiso.stand_in import StandIn

# Errors below this many $/MWh count by their square, and larger ones by their size.
_SMALL_ERROR = 2.0
# What an error counts for, in $/MWh: at NP15, ZP26 and SP15, and for a MW of gas, batteries and imports.
_HUB_WEIGHTS = np.array([[1.0], [0.2], [1.0]])
_OUTPUT_WEIGHTS = np.array([[1.5], [1.0], [1.0]]) / 1000
# A figure that is one spread from its prior costs as much as this error, in $/MWh, in one hour. A day's errors move
# together, so it is far more than independent hours would justify.
_PRIOR_COST = 15.0
_MOST_EVALUATIONS = 40
_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class StandInResult:
    """The stand-in's prices as [hub, hour], and its gas, battery and net import output as [supply, hour]."""

    lmp: Floats
    output_mw: Floats


def fitted_behaviour(fleet: Fleet, start: Behaviour, days: Sequence[ObservedDay]) -> Behaviour:
    """The search begins at the priors, so `start` gives only what is not fitted."""
    behaviour = start.with_figures({key: prior.usual for key, prior in start.priors().items()})
    behaviour = behaviour.model_copy(update={"losses": _losses(days, start.losses)})
    return _fitted_anchor(fleet, _fitted_offers(fleet, behaviour, days), days)


def stand_in_result(fleet: Fleet, behaviour: Behaviour, days: Sequence[ObservedDay]) -> StandInResult:
    market = StandIn(fleet, behaviour, conditions_of(fleet, [day.inputs for day in days]))
    return _result(market, market.solve())


def anchored_lmp(behaviour: Behaviour, lmp: Floats, days: Sequence[ObservedDay]) -> Floats:
    """What the anchor makes of the stand-in's prices. A day that lacks a day-ahead price is NaN."""
    by_day = np.split(lmp, np.cumsum([day.fmm_lmp.shape[1] for day in days])[:-1], axis=1)
    return np.hstack(
        [expected_prices(behaviour.anchor, own, day.day_ahead_lmp) for own, day in zip(by_day, days, strict=True)]
    )


def _result(market: StandIn, prices: Floats) -> StandInResult:
    gas, batteries, imports, exports = (
        mw.sum(axis=0) for mw in market.output_mw(prices, "gas", "battery", "import", "export")
    )
    return StandInResult(market.zone_prices(prices), np.array([gas, batteries, imports + exports]))


def _losses(days: Sequence[ObservedDay], kept: Losses) -> Losses:
    shares = dict(kept)
    for zone, own in zip(ZONES, np.hstack([day.loss_shares for day in days]), strict=True):
        if np.isfinite(own).any():
            shares[zone] = round(float(np.clip(np.nanmedian(own), -0.2, 0.2)), 4)
    return Losses(**shares)


def _fitted_offers(fleet: Fleet, behaviour: Behaviour, days: Sequence[ObservedDay]) -> Behaviour:
    conditions = conditions_of(fleet, [day.inputs for day in days])
    real_lmp, real_mw = np.hstack([day.fmm_lmp for day in days]), np.hstack([day.output_mw for day in days])
    first = StandIn(fleet, behaviour, conditions)
    latest = first.solve()

    def errors_at(market: StandIn, prices: Floats) -> Floats:
        ours = _result(market, prices)
        errors = np.vstack([_HUB_WEIGHTS * (ours.lmp - real_lmp), _OUTPUT_WEIGHTS * (ours.output_mw - real_mw)])
        return np.nan_to_num(errors).ravel()

    def linearised(trial: Behaviour) -> tuple[Floats, Callable[[Behaviour], Floats]]:
        nonlocal latest
        market = StandIn(fleet, trial, conditions, first)
        latest = prices = market.solve(latest)
        fall, excess_mw = market.lines.newton_solver(prices), market.lines.excess_mw(prices)

        def errors_nearby(nearby: Behaviour) -> Floats:
            """One step of Newton's method balances a market that differs so little."""
            moved = StandIn(fleet, nearby, conditions, first)
            return errors_at(moved, prices - fall(moved.lines.excess_mw(prices) - excess_mw))

        return errors_at(market, prices), errors_nearby

    return _least_error(behaviour, [key for key in behaviour.priors() if key[0] != "anchor"], linearised)


def _fitted_anchor(fleet: Fleet, behaviour: Behaviour, days: Sequence[ObservedDay]) -> Behaviour:
    lmp, real_lmp = stand_in_result(fleet, behaviour, days).lmp, np.hstack([day.fmm_lmp for day in days])

    def errors(trial: Behaviour) -> Floats:
        return np.nan_to_num(_HUB_WEIGHTS * (anchored_lmp(trial, lmp, days) - real_lmp)).ravel()

    keys = [key for key in behaviour.priors() if key[0] == "anchor"]
    return _least_error(behaviour, keys, lambda trial: (errors(trial), errors))


def _least_error(
    behaviour: Behaviour,
    keys: Sequence[tuple[str, str]],
    linearised: Callable[[Behaviour], tuple[Floats, Callable[[Behaviour], Floats]]],
) -> Behaviour:
    """`linearised` gives a behaviour's errors, and a function for the errors of one that is very near it."""
    priors = [behaviour.priors()[key] for key in keys]
    usual, spread, least, most = np.array([(one.usual, one.spread, one.least, one.most) for one in priors]).T
    lowest, highest = (least - usual) / spread, (most - usual) / spread
    prior_weight = np.sqrt(2 * _PRIOR_COST / _SMALL_ERROR)
    last: dict[bytes, tuple[Floats, Callable[[Behaviour], Floats]]] = {}

    def figures(spreads: Floats) -> Floats:
        return np.asarray(np.clip(usual + spread * spreads, least, most))

    def at(spreads: Floats) -> Behaviour:
        return behaviour.with_figures(dict(zip(keys, figures(spreads), strict=True)))

    def evaluated(spreads: Floats) -> tuple[Floats, Callable[[Behaviour], Floats]]:
        if spreads.tobytes() not in last:
            last.clear()
            last[spreads.tobytes()] = linearised(at(spreads))
        return last[spreads.tobytes()]

    def residuals(spreads: Floats) -> Floats:
        return np.concatenate([prior_weight * spreads, evaluated(spreads)[0] / _SMALL_ERROR])

    def jacobian(spreads: Floats) -> Floats:
        errors, nearby = evaluated(spreads)
        steps = np.where(spreads + _DIFFERENCE > highest, -_DIFFERENCE, _DIFFERENCE)
        slopes = [
            (nearby(at(spreads + move)) - errors) / step for move, step in zip(np.diag(steps), steps, strict=True)
        ]
        return np.vstack([prior_weight * np.eye(len(keys)), np.transpose(slopes) / _SMALL_ERROR])

    def loss(squares: Floats) -> Floats:
        """The loss and its two derivatives. Leaving out the second makes each step a reweighted least squares."""
        root = np.sqrt(1 + squares)
        terms = np.array([2 * (root - 1), 1 / root, np.zeros_like(root)])
        terms[0, : len(keys)], terms[1, : len(keys)] = squares[: len(keys)], 1
        return terms

    found = least_squares(
        residuals, np.zeros(len(keys)), jacobian, (lowest, highest), loss=loss, ftol=1e-4, max_nfev=_MOST_EVALUATIONS
    )
    return behaviour.with_figures(
        {key: float(f"{value:.3g}") for key, value in zip(keys, figures(found.x), strict=True)}
    )
