"""The `step_min` of a run that release 0.1 published without it. Nothing else infers a step."""

from collections.abc import Iterable

import numpy as np

from schemas.results import Block

_REAL_TIME_STEP_MIN = {"RTD": 5, "FMM": 15}
# A day of 22 hours has 88 quarters, and one of 26 hours with the most extra hours allowed has 98 hours.
_HOURS_OR_QUARTERS = range(88, 99)


def inferred_step_min(market: str, run: str, run_at_s: int, intervals: int, blocks: Iterable[Block]) -> int:
    """A day-ahead run's count of intervals nearly always tells its step. Otherwise its prices in `blocks` do."""
    if run != "DAM":
        return _REAL_TIME_STEP_MIN[run]
    if intervals not in _HOURS_OR_QUARTERS:
        return 60 if intervals < _HOURS_OR_QUARTERS.start else 15
    for block in blocks:
        is_its_prices = (block.table, block.market, block.run, block.run_at_s) == ("prices", market, run, run_at_s)
        if is_its_prices and len(starts_s := np.unique(block.columns["interval_start"])) > 1:
            return int(np.diff(starts_s).min()) // 60
    return 60 if intervals % 4 else 15
