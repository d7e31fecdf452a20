"""CPU time of one RTS-GMLC day-ahead run under each design, against HiGHS's own search of the same model."""

import time
from functools import partial
from typing import get_args
from unittest.mock import patch

from benchmarks.study import arguments, each, print_row, replayed
from clearing.solver import search
from clearing.solver.or_tools import solve_integer
from schemas.day_ahead import DayAheadDesign
from streams.sources.rts_gmlc import Options


def timed_run(options: Options, step_min: int, design: str) -> tuple[float, float]:
    """CPU seconds, with the import, and the gap."""
    settings = {"rtd.enabled": False, "fmm.enabled": False, "day_ahead": {"design": design, "step_min": step_min}}
    started_s = time.process_time()
    run = next(block for block in replayed(options, settings) if block.table == "runs")
    return time.process_time() - started_s, float(run.columns["gap"][0])


def compared(options: Options, step_min: int, with_peer: bool, design: str) -> list[str]:
    own_s, gap = timed_run(options, step_min, design)
    if not with_peer:
        return [f"{own_s:.0f}", f"{gap:.2%}", ""]
    with patch.object(search, "solve_near_relaxation", lambda problem, _, *limits: solve_integer(problem, *limits)):
        peer_s, _ = timed_run(options, step_min, design)
    return [f"{own_s:.0f}", f"{gap:.2%}", f"{own_s / peer_s:.2f}"]


def main() -> None:
    parser = arguments(__doc__, days=1)
    parser.add_argument("--step-min", type=int, choices=(15, 60), default=60)
    parser.add_argument("--design", action="append", choices=get_args(DayAheadDesign)[1:])
    parser.add_argument("--no-peer", action="store_true", help="HiGHS alone can take many minutes.")
    given = parser.parse_args()
    study = partial(compared, Options(given.day, given.days), given.step_min, not given.no_peer)
    print_row("design", "CPU s", "gap", "time / HiGHS alone")
    for design, cells, _ in each(study, given.design or get_args(DayAheadDesign)[1:], given.jobs):
        print_row(design, *cells)


if __name__ == "__main__":
    main()
