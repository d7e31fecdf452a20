"""The mosaic requirement. Minute 0 is 17:00 on a Tuesday."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support import areas, event, fmm_only, forecast, load, near, network, replay, rtd_only, rules, schedule, unit

DAY = 1440
MOSAIC = {"requirement": "mosaic", "percentile_step": 23.75}
PERCENTILES = np.linspace(2.5, 97.5, 5)


def history(forecast_mw, error_mw, run="RTD", area="main", latest=-1):
    """`[component, sample]`, twelve a day."""
    return [
        event(
            "history",
            at=-100,
            run=run,
            area=area,
            start=(latest - first // 12) * DAY,
            **{
                name: {"forecast_mw": list(x[first : first + 12]), "error_mw": list(y[first : first + 12])}
                for name, x, y in zip(("load", "wind", "solar"), forecast_mw, error_mw, strict=False)
            },
        )
        for first in range(0, len(error_mw[0]), 12)
    ]


def fan(scale=1, **where):
    """Errors of a tenth of the load forecast, either way."""
    forecast_mw = [100, 100, 200, 200, 400, 400] * 8
    return history([forecast_mw], [[scale * mw / 10 * (-1) ** i for i, mw in enumerate(forecast_mw)]], **where)


def system_mw(out, direction="up", **where):
    return out.column("ramp", "requirement_mw", area="SYSTEM", direction=direction, **where)


def fitted(x, y, percentile):
    design, quantile, count = np.vander(x / 100, 3), percentile / 100, len(y)
    solved = linprog(
        np.r_[0, 0, 0, [quantile] * count, [1 - quantile] * count],
        A_eq=np.hstack((design, np.eye(count), -np.eye(count))),
        b_eq=y,
        bounds=[(None, None)] * 3 + [(0, None)] * 2 * count,
    )
    return lambda at: np.polyval(solved.x[:3], at / 100)


def by_the_book(forecast_mw, error_mw, now_mw, percentile):
    net_mw = error_mw[0] - error_mw[1] - error_mw[2]
    past = now = np.percentile(net_mw, percentile)
    for x, y, at, sign in zip(forecast_mw, error_mw, now_mw, (1, -1, -1), strict=True):
        own = percentile if sign > 0 else 100 - percentile
        fit = fitted(x, y, own)
        past, now = past + sign * (fit(x) - np.percentile(y, own)), now + sign * (fit(at) - np.percentile(y, own))
    return fitted(past, net_mw, percentile)(now)


@pytest.mark.parametrize("run", ["RTD", "FMM"])
def test_it_agrees_with_the_formula_solved_by_highs(run):
    random, slots, now_mw = np.random.default_rng(1), 1 if run == "RTD" else 3, [420, 130, 60]
    forecast_mw = random.uniform([[300], [0], [0]], [[600], [300], [200]], (3, 156)).repeat(slots, axis=1)
    error_mw = random.normal(0, forecast_mw / 20)
    plant = [network(), unit("G", 2000, 20), load([now_mw[0]] * 6)]
    for kind, mw in zip(("wind", "solar"), now_mw[1:], strict=True):
        plant += [unit(kind, 300, 0, kind=kind), forecast([mw] * 6, resource=kind)]
    only = rtd_only if run == "RTD" else fmm_only
    settings = only(2, end=5 * slots, frp=MOSAIC | {"mosaic_cap_percentile": 100})
    out = replay(settings, plant, history(forecast_mw, error_mw, run))
    for direction, sign in (("up", 1), ("down", -1)):
        net_mw = sign * (error_mw[0] - error_mw[1] - error_mw[2])
        worst = net_mw.reshape(-1, slots).argmax(axis=1) + slots * np.arange(156)
        values = [sign * by_the_book(forecast_mw[:, worst], error_mw[:, worst], now_mw, p) for p in PERCENTILES]
        assert system_mw(out, direction) == near([max(values)])


@pytest.mark.parametrize(("cap", "last_mw"), [(99, 40), (None, 90)])
def test_each_interval_follows_its_own_forecast_up_to_the_cap(cap, last_mw):
    frp = MOSAIC | {"mosaic_cap_percentile": cap}
    log = [rtd_only(2, end=15, frp=frp), network(), unit("G", 2000, 20), load([100, 150, 300, 900]), fan()]
    out = replay(log)
    assert system_mw(out) == system_mw(out, "down") == near([15, 30, last_mw])
    assert replay(log, restart=True).tables == out.tables


@pytest.mark.parametrize(("latest", "mw"), [(-177, 30), (-181, 0)])
def test_it_looks_back_180_days_even_if_the_rules_switch_to_it_late(latest, mw):
    switch = rules(at=-20, frp=MOSAIC)
    out = replay(
        rtd_only(2, end=5, timezone="-07:00"),
        switch,
        network(),
        unit("G", 2000, 20),
        load([300] * 2),
        fan(latest=latest),
    )
    assert system_mw(out) == near([mw])


def test_a_day_is_refitted_on_what_the_replay_saw_before_it():
    # Today's errors are 30 MW either way on a forecast of 200, where the history has 20.
    today = [load([200] * 12), [load([200 + 30 * (-1) ** t], start=5 * t, at=5 * t - 8) for t in range(1, 12)]]
    log = [rtd_only(2, frp=MOSAIC), network(), unit("G", 2000, 20), fan(), today, load([200] * 2, start=DAY)]
    out = replay(log)
    assert system_mw(out) == near([20] * 11 + [0, 30, 0])
    assert replay(log, restart=True).tables == out.tables


@pytest.mark.parametrize(("with_errors", "group_mw"), [("AC", 1.5 * 20), (["SYSTEM"], 3 * 30)])
def test_the_pass_group_has_its_own_errors_and_forecasts_or_else_the_systems(with_errors, group_mw):
    # B cannot cover its load. Together A and C err by 15% of their forecast.
    forecast_mw = np.array([100.0, 200, 400, 100, 200, 400] * 8).repeat(3)
    error_mw = forecast_mw / 10 * np.array([1, -1] * 24).repeat(3)
    scales = {"A": 1, "C": 2, "SYSTEM": 3}
    past = [history([forecast_mw], [error_mw * scales[area]], "FMM", area) for area in with_errors]
    plant = [[unit(f"G{a}", 90 if a == "B" else 900, 20, a), load([100] * 6, a, step_min=15, start=-15)] for a in "ABC"]
    out = replay(
        fmm_only(2, end=15, frp=MOSAIC), areas("ABC"), plant, past, [schedule(f"G{a}", -15, mw=100) for a in "ABC"]
    )
    assert system_mw(out, interval_start=0) == near([group_mw])
