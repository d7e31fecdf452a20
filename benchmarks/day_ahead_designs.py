"""The six day-ahead designs, each followed by the same RTS-GMLC real-time days.

    python -m benchmarks.day_ahead_designs [CASE...] [--day 2020-07-15] [--days 1] [--jobs N]

Prints a Markdown table. Energy cost is what RTD's dispatch costs as bid, and capacity cost is what the design's
products are paid, less no-pay. The price gap is the day-ahead price less RTD's, each weighted by load: first its mean
over the hours, then its mean size. The last two columns are the worst MIP gap and the mean CPU time of a day-ahead run.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, get_args

import numpy as np

from benchmarks.study import arguments, each, print_row
from clearing.market import Market
from flexreplay.figures.scorecard import Scorecard
from schemas.capacity import DESIGN_PRODUCT_SIGNS
from schemas.day_ahead import DayAheadDesign
from schemas.events import Resource
from schemas.results import Block, Result
from streams.sources.notes import Notes
from streams.sources.rts_gmlc import Options, import_events

CASES: dict[str, dict[str, Any]] = {
    design: {"day_ahead.design": design} for design in get_args(DayAheadDesign) if design != "none"
} | {"sequential+fast-start": {"day_ahead.design": "sequential", "fast_start.method": "constant"}}
RECOVERY = ("day_ahead_bid_cost_recovery", "real_time_bid_cost_recovery")
FAST_MIN = 60
HEADER = (
    "design",
    "energy cost, $k",
    "capacity cost, $k",
    "RTD shortage, MWh",
    "price gap, $/MWh",
    "its size, $/MWh",
    "day-ahead bid cost recovery, $k",
    "real-time bid cost recovery, $k",
    "both, to fast-start units, $k",
    "MIP gap",
    "day-ahead CPU, s",
)


class Findings:
    def __init__(self, fast_units: list[str]) -> None:
        self._fast_units, self._fast_recovery = fast_units, 0.0
        self.day_ahead_cpu_s: list[float] = []
        self._gaps: list[float] = []
        self._scorecard = Scorecard()
        self._paid: Counter[str] = Counter()
        # By run and hour: load, and load times price.
        self._hours: dict[str, dict[int, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))

    def add(self, block: Block) -> None:
        self._scorecard.add(block)
        columns = block.columns
        if block.table == "runs" and columns["status"][0] == "failed":
            raise SystemExit(f"a {block.run} run failed")
        if block.table == "runs" and block.run == "DAM":
            self._gaps.append(columns["gap"][0])
        elif block.table == "settlement":
            is_fast_recovery = np.isin(columns["party"], self._fast_units) & np.isin(columns["charge"], RECOVERY)
            self._fast_recovery += columns["amount"][is_fast_recovery].sum()
            for charge in set(columns["charge"]):
                self._paid[charge] += columns["amount"][columns["charge"] == charge].sum()
        elif block.table == "prices":
            hours = columns["interval_start"] // 3600
            for hour in np.unique(hours[columns["binding"]]).tolist():
                load_mw = columns["load_mw"] * (columns["binding"] & (hours == hour))
                self._hours[block.run][hour] += [load_mw.sum(), load_mw @ columns["lmp"]]

    def cells(self) -> list[str]:
        dispatch, paid = self._scorecard.figures("RTD"), self._paid
        ahead, real = ({hour: of[1] / of[0] for hour, of in self._hours[run].items()} for run in ("DAM", "RTD"))
        price_gaps = np.array([ahead[hour] - real[hour] for hour in ahead if hour in real])
        capacity = sum(paid[f"dam_{product}"] + paid[f"{product}_no_pay"] for product in DESIGN_PRODUCT_SIGNS)
        return [
            f"{dispatch['bid_cost'] / 1e3:,.0f}",
            f"{capacity / 1e3:,.1f}",
            f"{dispatch['shortage_mwh']:.0f}",
            f"{price_gaps.mean():+.2f}",
            f"{np.abs(price_gaps).mean():.2f}",
            *(f"{paid[charge] / 1e3:,.1f}" for charge in RECOVERY),
            f"{self._fast_recovery / 1e3:,.2f}",
            f"{max(self._gaps):.2%}",
            f"{np.mean(self.day_ahead_cpu_s):.0f}",
        ]


def results(options: Options, case: str) -> Iterator[Result]:
    """One run at a time, so that each can be timed."""
    market = Market(overrides={"output.advisory": False, **CASES[case]})
    for event in import_events(options, Notes()):
        yield from market.advance(event)
        yield from market.apply(event)
    yield from market.finish()


def compare(options: Options, case: str) -> list[str]:
    units = (event for event in import_events(options, Notes()) if isinstance(event, Resource) and event.pmin_mw > 0)
    fast_units = [unit.id for unit in units if max(unit.startup_min, unit.min_up_min) <= FAST_MIN]
    findings, since_s = Findings(fast_units), time.process_time()
    for result in results(options, case):
        if result.run == "DAM" and any(block.table == "runs" for block in result.blocks):
            findings.day_ahead_cpu_s.append(time.process_time() - since_s)
        for block in result.blocks:
            findings.add(block)
        since_s = time.process_time()
    return findings.cells()


def main() -> None:
    parser = arguments(__doc__, day=date(2020, 7, 15), days=1)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    given = parser.parse_args()
    if unknown := [case for case in given.cases if case not in CASES]:
        parser.error(f"no case is called {unknown[0]}; choose from {', '.join(CASES)}")
    print_row(*HEADER)
    print_row(*["---"] * len(HEADER))
    for case, cells, _ in each(partial(compare, Options(given.day, given.days)), given.cases, given.jobs):
        print_row(f"`{case}`", *cells)


if __name__ == "__main__":
    main()
