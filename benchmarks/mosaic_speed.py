"""CPU time of a day's mosaic fits on a log's `history` events, and of one grid of fits beside HiGHS.

python benchmarks/mosaic_speed.py LOG
"""

import sys
from datetime import timedelta
from pathlib import Path
from time import process_time

import numpy as np
from scipy.optimize import linprog

from clearing.products.frp.uncertainty.backtest import Backtest
from clearing.products.frp.uncertainty.estimates import Subject, samples_of
from clearing.products.frp.uncertainty.histogram import percentile_grid
from clearing.solver.quantile_fit import Regression, fit_quadratics
from flexreplay.scores import read_histories


def main(log: Path) -> None:
    history, settings = next(iter(read_histories([log], {}).values()))
    backtest = Backtest(history, settings)
    (day,) = backtest.last_days(1)
    began = process_time()
    for hour in range(24):
        backtest.add(day, hour)
    print(f"all fits of {day}: {process_time() - began:.1f} s")

    days = [day - timedelta(days=back) for back in range(1, settings.frp.mosaic_days + 1)]
    x, y = samples_of(history, Subject(day, 12, "RTD", ("SYSTEM",), 1), days, settings)[:, 0].T
    grid = percentile_grid(1, settings.frp) / 100
    began = process_time()
    (fit,) = fit_quadratics([Regression(x, y, grid)])
    ours_s = process_time() - began
    design = np.vander((x - x.mean()) / x.std(), 3).T
    began = process_time()
    least = np.array([-linprog(-y, A_eq=design, b_eq=np.zeros(3), bounds=(q - 1, q)).fun for q in grid])
    peer_s = process_time() - began
    residual = y - fit.at(x)
    gap = np.abs((residual * (grid[:, None] - (residual < 0))).sum(axis=1) / least - 1).max()
    print(f"{len(grid)} fits of {len(y)} points: {peer_s / ours_s:.0f} times as fast as HiGHS, loss within {gap:.0e}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
