"""What each of the solver's tricks is worth: the CPU time of a short case without it, over the time with it.

    python -m benchmarks.tricks [--cats CATS] [--trick NAME]

CATS is the folder that benchmarks/california.py takes. Without it, the tricks for a large network are left out.
A ratio after ">" is of a case that was ended at its cap.
"""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache, partial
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

_CONGESTED_DAY, _SPRING_DAY = date(2020, 7, 15), date(2020, 4, 20)


@dataclass(frozen=True)
class Case:
    settings: Mapping[str, Any]
    tricks: tuple[Trick, ...]
    cap_s: float
    """Of CPU, for one replay."""
    is_california: bool = False
    timed_from: str | None = None
    """The runs before this time are cleared first, so that those timed have a state to start from."""
    options: Options = field(default_factory=lambda: Options(_CONGESTED_DAY))


_EVENING = {"start": "2020-07-15T15:00:00-08:00", "end": "2020-07-15T20:00:00-08:00"}
_WARMED_UP = "2020-07-15T16:00:00-08:00"
_DAY_AHEAD = {"rtd.enabled": False, "fmm.enabled": False, "stuc.enabled": False}
_QUARTERS = {**_DAY_AHEAD, "day_ahead.step_min": 15}
CASES = {
    "RTS-GMLC, four evening hours": Case(
        _EVENING,
        ("warm_start", "relaxation_first", "repricing", "reduced_cost_fixing", "cut_screen"),
        cap_s=60,
        timed_from=_WARMED_UP,
    ),
    "the same with mosaic": Case(
        {**_EVENING, "frp.requirement": "mosaic"}, ("quantile_sweep",), cap_s=60, timed_from=_WARMED_UP
    ),
    "day-ahead, hourly": Case(
        {**_DAY_AHEAD, "day_ahead.design": "single-product"}, ("diving", "spell_diving"), cap_s=60
    ),
    "a day with reserves, losses and N-1": Case(
        {"network.losses": True, "network.contingencies": "all"},
        ("count_branching", "carried_curvature"),
        cap_s=180,
        options=Options(_CONGESTED_DAY, reserves=True),
    ),
    "day-ahead, 15 minutes, imbalance-reserve": Case(
        {**_QUARTERS, "day_ahead.design": "imbalance-reserve"},
        ("unit_sifting", "tight_ramps"),
        cap_s=120,
        options=Options(_SPRING_DAY),
    ),
    "day-ahead, 15 minutes, sequential": Case(_QUARTERS, ("windows",), cap_s=120, options=Options(_SPRING_DAY)),
    "California, 15 minutes": Case(
        {}, ("sifting", "condensed_rows", "warm_branching", "rehearsal", "least_breach"), cap_s=90, is_california=True
    ),
}


def before_timed_runs(events: list[Event], case: Case) -> tuple[Market, list[Event]]:
    """The market and the events still to come. Each line starts from a fork of these, so it times only the runs."""
    market, applied = Market(overrides=case.settings), 0

    def is_untimed(event: Event) -> bool:
        return event.at < datetime.fromisoformat(case.timed_from) if case.timed_from else not market.is_due(event)

    while applied < len(events) and is_untimed(events[applied]):
        market.apply(events[applied])
        applied += 1
    return market, events[applied:]


def replay(market: Market, events: list[Event], without: list[Trick]) -> None:
    market.override({"solver.without": without})
    for event in events:
        if market.settings.end and event.at > market.settings.end:
            break
        market.apply(event)
    list(market.finish())


def cpu_s(case: Case, market: Market, events: list[Event], without: list[Trick]) -> float | None:
    timed = capped(case.cap_s, replay, market, events, without)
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
    given = parser.parse_args()
    rts_gmlc = cache(lambda options: list(import_events(options, Notes())))
    print_row("trick", "case", "CPU s with", "without", "ratio")
    for name, case in CASES.items():
        chosen = [trick for trick in case.tricks if trick in (given.trick or case.tricks)]
        if not chosen or (case.is_california and not given.cats):
            continue
        if case.is_california:
            outlook = given.outlook or given.cats.parent / "outlook"
            events = california_case.events(given.cats, outlook, california_case.PEAK, minutes=15)
        else:
            events = rts_gmlc(case.options)
        timed = partial(cpu_s, case, *before_timed_runs(events, case))
        with_s = timed([])
        for trick in chosen:
            print_row(trick, name, *cells(case, with_s, timed([trick])))


if __name__ == "__main__":
    main()
