"""CPU time of an RTS-GMLC day-ahead run under each design, against HiGHS's own search of the same model.

python -m benchmarks.day_ahead_speed --step-min 15 --design imbalance-reserve --no-peer --five-days --cap-s 120
"""

from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from itertools import product
from typing import get_args

from benchmarks.capped import capped
from benchmarks.study import arguments, print_row, replayed
from schemas.day_ahead import DayAheadDesign
from schemas.solver import Trick
from streams.sources.rts_gmlc import Options

FIVE_DAYS = [date(2020, 1, 27), date(2020, 4, 20), date(2020, 7, 15), date(2020, 8, 12), date(2020, 10, 27)]
_LEFT_TO_HIGHS: list[Trick] = ["diving", "reduced_cost_fixing", "warm_branching"]


def first_gap(options: Options, step_min: int, design: str, without: list[Trick]) -> float:
    day_ahead = {"design": design, "step_min": step_min}
    settings = {"rtd.enabled": False, "fmm.enabled": False, "day_ahead": day_ahead, "solver.without": without}
    return float(next(block for block in replayed(options, settings) if block.table == "runs").columns["gap"][0])


def compared(step_min: int, with_peer: bool, cap_s: float, case: tuple[Options, str]) -> list[str]:
    """The CPU seconds include the import."""
    options, design = case
    timed = partial(capped, cap_s, first_gap, options, step_min, design)
    if not (own := timed([])):
        return [f"> {cap_s:.0f}", "", ""]
    (gap, own_s), ratio = own, ""
    if with_peer:
        peer = timed(_LEFT_TO_HIGHS)
        ratio = f"{own_s / peer[1]:.2f}" if peer else f"< {own_s / cap_s:.2f}"
    return [f"{own_s:.0f}", f"{gap:.2%}", ratio]


def main() -> None:
    parser = arguments(__doc__, days=1)
    parser.add_argument("--step-min", type=int, choices=(15, 60), default=60)
    parser.add_argument("--design", action="append", choices=get_args(DayAheadDesign)[1:])
    parser.add_argument("--no-peer", action="store_true", help="HiGHS alone can take many minutes.")
    parser.add_argument("--five-days", action="store_true", help="Five days across the year, in place of --day.")
    parser.add_argument("--cap-s", type=float, default=600, help="End a run that has used this much CPU time.")
    given = parser.parse_args()
    days = [Options(day, given.days) for day in (FIVE_DAYS if given.five_days else [given.day])]
    cases = list(product(days, given.design or get_args(DayAheadDesign)[1:]))
    study = partial(compared, given.step_min, not given.no_peer, given.cap_s)
    print_row("day", "design", "CPU s", "gap", "time / HiGHS alone")
    with ProcessPoolExecutor(given.jobs) as pool:
        for (options, design), cells in zip(cases, pool.map(study, cases), strict=True):
            print_row(options.day, design, *cells)


if __name__ == "__main__":
    main()
