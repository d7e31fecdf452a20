"""The day-ahead designs, each followed by the same RTS-GMLC real-time days, against the sequential design.

    python -m benchmarks.day_ahead_designs [DESIGN...] [--day 2020-07-15] [--days 1] [--repeats 3] [--cache DIR]

Prints the table in docs/guide/studies.md. Capacity cost is what the design's products are paid, less no-pay. The price
gap is the day-ahead price less RTD's, each weighted by load: first its mean over the hours, then its mean size.
"""

from typing import get_args

from benchmarks.study_replays import BASE_DESIGN, BASE_PRESET
from benchmarks.study_tables import print_changes, replays_of, study_arguments
from schemas.day_ahead import DayAheadDesign

DESIGNS = [design for design in get_args(DayAheadDesign) if design != "none"]
LINES = (
    ("RTD bid cost, $1,000", "RTD bid_cost", 1e-3, 1),
    ("capacity cost, $1,000", "capacity_cost", 1e-3, 1),
    ("RTD shortage, MWh", "RTD shortage_mwh", 1, 1),
    ("price gap, $/MWh", "price_gap", 1, 2),
    ("its mean size, $/MWh", "price_gap_size", 1, 2),
    ("day-ahead BCR, $1,000", "DAM bid_cost_recovery", 1e-3, 1),
    ("real-time BCR, $1,000", "RTD bid_cost_recovery", 1e-3, 1),
)


def main() -> None:
    parser = study_arguments(__doc__)
    parser.add_argument("designs", nargs="*", default=DESIGNS, help=", ".join(DESIGNS))
    given = parser.parse_args()
    if unknown := [design for design in given.designs if design not in DESIGNS]:
        parser.error(f"no design is called {unknown[0]}; choose from {', '.join(DESIGNS)}")
    cases = replays_of({design: (BASE_PRESET, design) for design in (BASE_DESIGN, *given.designs)}, given)
    print_changes(cases, LINES)
    gaps = (f"{design} {max(figures['mip_gap'] for figures in own):.2%}" for design, own in cases.items())
    print(f"\nThe widest gap of a day-ahead search: {', '.join(gaps)}")


if __name__ == "__main__":
    main()
