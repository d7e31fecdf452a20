"""How well stranded ramp foretells congestion, on a congested RTS-GMLC week under zonal rules.

    python -m benchmarks.stranded_week [--day 2020-07-12] [--days 7] [--hours N] [--design zonal]

Prints a Markdown table. Its method is in docs/market/frp.md.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from benchmarks.study import arguments, print_row, replayed
from clearing.core.arrays import Floats
from schemas.results import Block
from streams.logs.survey import INTERVAL_S
from streams.sources.rts_gmlc import Options

MARKED_MW = 0.01
CALLED = ("deployed_mw", "congestion_mw", "economics_mw", "resource_mw")
RUNS, DIRECTIONS = ("FMM", "RTD"), ("up", "down")


def totals_mwh(blocks: Iterable[Block], hours: float | None) -> dict[tuple[str, str, bool], Floats]:
    """Sum what was called and what failed for congestion, by run, direction and whether the award was marked."""
    totals: dict[tuple[str, str, bool], Floats] = defaultdict(lambda: np.zeros(2))
    first_s = None
    for block in blocks:
        columns = block.columns
        if block.table == "runs" and (columns["status"] == "failed").any():
            raise SystemExit(f"a {block.run} run failed")
        if block.table != "deployment":
            continue
        first_s = first_s or columns["interval_start"][0]
        if hours and columns["interval_start"][0] >= first_s + hours * 3600:
            break
        mw = np.column_stack((sum(columns[name] for name in CALLED), columns["congestion_mw"]))
        for direction, stranded_mw, own_mw in zip(columns["direction"], columns["stranded_mw"], mw, strict=True):
            totals[block.run, direction, bool(stranded_mw > MARKED_MW)] += own_mw * INTERVAL_S[block.run] / 3600
    return totals


def cells(called_mwh: float, congested_mwh: float) -> tuple[str, str]:
    return f"{called_mwh:,.0f}", f"{congested_mwh / called_mwh:.1%}" if called_mwh > 1e-6 else "-"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--hours", type=float, help="stop after this many hours")
    parser.add_argument("--design", default="zonal")
    given = parser.parse_args()
    totals = totals_mwh(replayed(Options(given.day, given.days), {"frp.design": given.design}), given.hours)
    failed = "failed for congestion"
    print_row("awards", "marked stranded: MWh called", failed, "not marked: MWh called", failed)
    print_row("---", *["---:"] * 4)
    for run in RUNS:
        for direction in DIRECTIONS:
            print_row(
                f"{run} {direction}", *cells(*totals[run, direction, True]), *cells(*totals[run, direction, False])
            )


if __name__ == "__main__":
    main()
