"""The CPU time that mosaic adds to a day's requirements on a log's `history` events, and one grid's beside HiGHS.

python benchmarks/mosaic_speed.py LOG
"""

import sys
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from time import process_time

import numpy as np
from scipy.optimize import linprog

from clearing.products.frp.requirements import needs_at
from clearing.products.frp.uncertainty.backtest import Backtest
from clearing.products.frp.uncertainty.estimates import Subject, estimate, samples_of
from clearing.products.frp.uncertainty.histogram import percentile_grid
from clearing.solver import tricks
from clearing.solver.quantile_fit import Regression, fit_quadratics
from clearing.state.error_history import FORECAST, ErrorHistory
from flexreplay.scores import read_histories
from schemas.base import SYSTEM
from schemas.settings import Settings

RUNS_AN_HOUR = {"RTD": 12, "FMM": 4}


def requirements_s(history: ErrorHistory, settings: Settings, day: date, method: str) -> float:
    """Time each hour's estimates, and an hour's worth of demand curves for each run. A histogram's are made once."""
    settings = settings.model_copy(update={"frp": settings.frp.model_copy(update={"requirement": method})})
    areas, began = sorted({SYSTEM, *(area for _, area in history.series())}), process_time()
    for hour, (run, runs) in product(range(24), RUNS_AN_HOUR.items()):
        subjects = [Subject(day, hour, run, (area,), sign) for area in areas for sign in (1, -1)]
        for subject, known in estimate(history, subjects, settings).items():
            forecast_mw = samples_of(history, subject, [day - timedelta(days=1)], settings)[..., FORECAST].T
            for _ in range(runs if method == "mosaic" else 1):
                needs_at(known, forecast_mw, subject.sign, settings)
    return process_time() - began


def main(log: Path) -> None:
    history, settings = next(iter(read_histories([log], {}).values()))
    (day,) = Backtest(history, settings).last_days(1)
    days = [day - timedelta(days=back) for back in range(1, settings.frp.mosaic_days + 1)]
    x, y = samples_of(history, Subject(day, 12, "RTD", (SYSTEM,), 1), days, settings)[:, 0].T
    grid = percentile_grid(1, settings.frp) / 100

    def fit_s() -> float:
        began = process_time()
        fit_quadratics([Regression(x, y, grid)])
        return process_time() - began

    print(f"loading the compiled fit, or compiling it on first use: {fit_s():.1f} s, once in a process")
    added_s = requirements_s(history, settings, day, "mosaic") - requirements_s(history, settings, day, "histogram")
    print(f"mosaic adds {added_s:.1f} s of CPU to the requirements of {day}")

    ours_s = fit_s()
    with tricks.without(["quantile_sweep"]):
        print(f"quantile_sweep makes a grid of fits {fit_s() / ours_s:.0f} times as fast")
    design = np.vander((x - x.mean()) / x.std(), 3).T
    began = process_time()
    least = np.array([-linprog(-y, A_eq=design, b_eq=np.zeros(3), bounds=(q - 1, q)).fun for q in grid])
    peer_s = process_time() - began
    residual = y - fit_quadratics([Regression(x, y, grid)])[0].at(x)
    gap = np.abs((residual * (grid[:, None] - (residual < 0))).sum(axis=1) / least - 1).max()
    print(f"{len(grid)} fits of {len(y)} points: {peer_s / ours_s:.0f} times as fast as HiGHS, loss within {gap:.0e}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
