"""CAISO's ramp designs on congested RTS-GMLC days, each against the design of 2022.

    python -m benchmarks.presets_week [PRESET...] [--day 2020-07-15] [--days 1] [--repeats 3] [--cache DIR] [--jobs N]

Prints the table in docs/guide/studies.md. For the week, give --day 2020-07-12 --days 7.
"""

from benchmarks.study_replays import BASE_DESIGN, BASE_PRESET
from benchmarks.study_tables import print_changes, replays_of, study_arguments
from schemas.presets import PRESETS

LINES = (
    ("RTD bid cost, $1,000", "RTD bid_cost", 1e-3, 1),
    ("RTD mean price, $/MWh", "RTD mean_price", 1, 2),
    ("RTD shortage, MWh", "RTD shortage_mwh", 1, 1),
    *((f"{run} upward FRP priced, % of intervals", f"{run} up_priced_share", 100, 1) for run in ("FMM", "RTD")),
    *(
        (f"{run} {way}ward FRP stranded, mean MW", f"{run} {way}_stranded_mw", 1, 1)
        for way in ("up", "down")
        for run in ("FMM", "RTD")
    ),
)


def main() -> None:
    parser = study_arguments(__doc__)
    parser.add_argument("presets", nargs="*", default=list(PRESETS), help=", ".join(PRESETS))
    given = parser.parse_args()
    if unknown := [preset for preset in given.presets if preset not in PRESETS]:
        parser.error(f"no preset is called {unknown[0]}; choose from {', '.join(PRESETS)}")
    print_changes(replays_of({preset: (preset, BASE_DESIGN) for preset in (BASE_PRESET, *given.presets)}, given), LINES)


if __name__ == "__main__":
    main()
