"""What each of the solver's tricks is worth: the CPU time of a short case without it, over the time with it.

    python -m benchmarks.tricks [--cats CATS] [--trick NAME]

CATS is the folder that benchmarks/california.py takes. Without it, the tricks for a large network are left out.
A ratio after ">" is of a case that was ended at its cap.
"""

import argparse
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, get_args

from benchmarks import california_case
from benchmarks.capped import capped
from benchmarks.study import print_row
from clearing.market import Market
from schemas.events import Event
from schemas.solver import Trick
from streams.sources.notes import Notes
from streams.sources.rts_gmlc import Options, import_events


@dataclass(frozen=True)
class Case:
    settings: Mapping[str, Any]
    tricks: tuple[Trick, ...]
    cap_s: float
    """Of CPU, for one replay."""
    is_california: bool = False


_EVENING = {"start": "2020-07-15T16:00:00-08:00", "end": "2020-07-15T18:00:00-08:00"}
_DAY_AHEAD = {"rtd.enabled": False, "fmm.enabled": False, "stuc.enabled": False}
CASES = {
    "RTS-GMLC, two hours": Case(
        {**_EVENING, "day_ahead.design": "none", "stuc.enabled": False},
        ("warm_start", "relaxation_first", "repricing", "reduced_cost_fixing", "quantile_sweep"),
        cap_s=12,
    ),
    "day-ahead, hourly": Case({**_DAY_AHEAD, "day_ahead.design": "single-product"}, ("diving",), cap_s=20),
    "day-ahead, 15 minutes": Case(
        {**_DAY_AHEAD, "day_ahead.step_min": 15, "day_ahead.extra_hours": 0}, ("stretches", "spell_diving"), cap_s=30
    ),
    "California, 15 minutes": Case(
        {}, ("sifting", "condensed_rows", "warm_branching", "rehearsal", "least_breach"), cap_s=25, is_california=True
    ),
}


def replay(events: Iterable[Event], settings: Mapping[str, Any]) -> None:
    market = Market(overrides=settings)
    for event in events:
        market.apply(event)
    list(market.finish())


def cpu_s(events: list[Event], case: Case, without: list[Trick]) -> float | None:
    timed = capped(case.cap_s, replay, events, {**case.settings, "solver.without": without})
    return timed and timed[1]


def cells(case: Case, with_s: float | None, without_s: float | None) -> list[str]:
    times = [f"> {case.cap_s:.0f}" if time_s is None else f"{time_s:.1f}" for time_s in (with_s, without_s)]
    if with_s is None:
        return [*times, ""]
    return [*times, f"> {case.cap_s / with_s:.1f}" if without_s is None else f"{without_s / with_s:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cats", type=Path)
    parser.add_argument("--outlook", type=Path, help="default: the folder `outlook` beside CATS")
    parser.add_argument("--trick", action="append", choices=get_args(Trick))
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    given = parser.parse_args()
    rts_gmlc = list(import_events(Options(date(2020, 7, 15), history_days=30), Notes()))
    lines: list[tuple[Trick, str, Callable[[], float | None], Callable[[], float | None]]] = []
    with ProcessPoolExecutor(given.jobs) as pool:
        for name, case in CASES.items():
            chosen = [trick for trick in case.tricks if trick in (given.trick or case.tricks)]
            if not chosen or (case.is_california and not given.cats):
                continue
            events = rts_gmlc
            if case.is_california:
                outlook = given.outlook or given.cats.parent / "outlook"
                events = california_case.events(given.cats, outlook, california_case.PEAK, minutes=15)
            start = partial(pool.submit, cpu_s, events, case)
            with_all = start([])
            lines += [(trick, name, with_all.result, start([trick]).result) for trick in chosen]
        print_row("trick", "case", "CPU s with", "without", "ratio")
        for trick, name, with_s, without_s in lines:
            print_row(trick, name, *cells(CASES[name], with_s(), without_s()))


if __name__ == "__main__":
    main()
