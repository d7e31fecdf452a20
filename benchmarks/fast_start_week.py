"""What fast-start pricing does to the price in each hour of RTS-GMLC days.

    python -m benchmarks.fast_start_week [--day 2020-07-15] [--days 1] [--repeats 3] [--cache DIR] [--jobs N]

Prints the table in docs/guide/studies.md: the ordinary price and each variant's change to it, in $/MWh weighted by
load. Hours and variants in which no price moves are left out. For the week, give --day 2020-07-12 --days 7.
"""

from collections.abc import Sequence

from benchmarks.study import print_row
from benchmarks.study_replays import BASE_DESIGN, BASE_PRESET, VARIANTS, Figures
from benchmarks.study_tables import change_cell, print_header, replays_of, study_arguments
from flexreplay.comparison.noise import ROUNDING
from schemas.fast_start import ORDINARY

RUNS = ("FMM", "RTD")


def price(figures: Figures, run: str, variant: str, hour: int | str) -> float:
    return figures[f"{run} {variant} load cost {hour}"] / figures[f"{run} {variant} load {hour}"]


def rises(replays: Sequence[Figures], run: str, variant: str, hour: int | str) -> list[float]:
    """Each replay prices one dispatch both ways, so the rise is a figure of that replay, to be set against 0."""
    return [price(figures, run, variant, hour) - price(figures, run, ORDINARY, hour) for figures in replays]


def main() -> None:
    replays = replays_of({"base": (BASE_PRESET, BASE_DESIGN)}, study_arguments(__doc__).parse_args())["base"]
    variants = [name for name in VARIANTS if any(own[f"{run} {name} moved"] for own in replays for run in RUNS)]
    print_header("hour ending", *(f"{run} {name}" for run in RUNS for name in ("price", *variants)))
    for hour in (*range(1, 25), "all"):
        moves = {(run, name): rises(replays, run, name, hour) for run in RUNS for name in variants}
        if hour == "all" or any(abs(rise) > ROUNDING for own in moves.values() for rise in own):
            cells = []
            for run in RUNS:
                cells.append(f"{price(replays[0], run, ORDINARY, hour):.2f}")
                cells += [change_cell([0.0] * len(replays), moves[run, name], 2) for name in variants]
            print_row(hour, *cells)
    print(f"\nNo price moves under: {', '.join(name for name in VARIANTS if name not in variants) or 'none'}")
    for run in RUNS:
        for name in variants:
            counts = ", ".join(f"{own[f'{run} {name} moved']:.0f}" for own in replays)
            print(f"Of {replays[0][f'{run} intervals']:.0f} {run} intervals, {name} moves a price in {counts}")


if __name__ == "__main__":
    main()
