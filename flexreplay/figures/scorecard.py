"""The few figures by which one replay is set against another. All come from binding intervals."""

from collections import Counter

from flexreplay.figures.tally import MarketTally
from schemas.base import SYSTEM
from schemas.results import Block

FIGURES = (
    "bid_cost",
    "mean_price",
    "highest_price",
    "shortage_mwh",
    "bid_cost_recovery",
    *(f"{way}_{name}" for way in ("up", "down") for name in ("priced_share", "procured_mw", "stranded_mw")),
)


class Scorecard:
    """The headline figures of one market. It takes the market's blocks in any order."""

    def __init__(self) -> None:
        self.tally = MarketTally()
        self._cost: Counter[str] = Counter()
        self._shortage_mw: Counter[tuple[str, int | None]] = Counter()
        """By kind of run. DAM's is also kept by `run_at`, since its step may change from day to day."""
        self._day_ahead_step_s: dict[int | None, int] = {}
        self._recovery: Counter[str] = Counter()

    def add(self, block: Block) -> None:
        self.tally.add(block)
        columns = block.columns
        if block.table == "awards":
            self._cost[block.run] += columns["bid_cost"][columns["binding"]].sum()
        elif block.table == "alerts":
            key = block.run, block.run_at_s if block.run == "DAM" else None
            self._shortage_mw[key] += columns["mw"][columns["kind"] == "shortage"].sum()
        elif block.table == "runs" and block.run == "DAM":
            self._day_ahead_step_s[block.run_at_s] = 60 * int(columns["step_min"][0])
        elif block.table == "settlement":
            # Both are paid when the day closes, in the rows of the last market.
            for run, stage in (("DAM", "day_ahead"), (block.run, "real_time")):
                self._recovery[run] += columns["amount"][columns["charge"] == f"{stage}_bid_cost_recovery"].sum()

    def bid_cost(self, run: str) -> float | None:
        """Return the dollars bid for the binding awards, or None if there are no awards."""
        return float(self._cost[run]) if run in self._cost else None

    def _shortage_mwh(self, run: str) -> float:
        mw_by_step_s: Counter[int] = Counter()
        for (its_run, run_at_s), mw in self._shortage_mw.items():
            if its_run == run:
                mw_by_step_s[self._day_ahead_step_s.get(run_at_s, self.tally.runs[run].interval_s)] += mw
        return sum((mw * step_s / 3600 for step_s, mw in mw_by_step_s.items()), 0.0)

    def figures(self, run: str) -> dict[str, float]:
        """Return the figures of one kind of run, or none if no such run had a price.

        Real-time bid cost recovery covers FMM and RTD together. It is shown under RTD, or under FMM if RTD did not run.
        """
        tally = self.tally.runs[run]
        if tally.highest is None:
            return {}
        figures = {
            "bid_cost": self.bid_cost(run) or 0.0,
            "mean_price": tally.price.value,
            "highest_price": tally.highest.value,
            "shortage_mwh": self._shortage_mwh(run),
        }
        is_superseded = run == "FMM" and self.tally.runs["RTD"].statuses
        if self._recovery and not is_superseded:  # amounts of zero have no row, so any settled market counts
            figures["bid_cost_recovery"] = round(float(self._recovery[run]), 2)
        for direction, ramp in tally.ramp.items():
            figures[f"{direction}_priced_share"] = ramp.price.count / tally.priced_intervals
            figures[f"{direction}_procured_mw"] = ramp.procured[SYSTEM].total / tally.priced_intervals
            figures[f"{direction}_stranded_mw"] = ramp.stranded[SYSTEM].total / tally.priced_intervals
        return figures
