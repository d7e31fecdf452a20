"""Where in a results folder's kept states an explanation starts."""

from collections.abc import Iterator

from clearing.core.horizon import HOUR_S
from flexreplay.explanation.question import Question
from schemas.base import rfc3339
from schemas.results import Result
from streams.errors import InputError
from streams.tables.results_reader import ResultsFolder


class StoredRuns:
    """When each run of the kind in question started, by the folder's `runs` table."""

    def __init__(self, results: ResultsFolder, question: Question) -> None:
        self.markets: set[str] = set()
        self._question = question
        self._runs: dict[str, list[tuple[int, int, bool]]] = {}
        for block in results.blocks("runs", ["interval_start", "status"]):
            self.markets.add(block.market)
            if block.run == question.run:
                rows = zip(block.columns["interval_start"].tolist(), block.columns["status"], strict=True)
                runs = self._runs.setdefault(block.market, [])
                runs += [(start_s, block.run_at_s, status != "failed") for start_s, status in rows]

    def first_needed_s(self, market: str) -> int:
        """Return when the run before the one in question started, or that run itself if they are far apart."""
        question, runs = self._question, self._runs.get(market, [])
        earlier = [run for run in runs if run[0] <= question.time_s]
        if not earlier:
            why = f"the results have no {question.run} run; choose another with --run"
            why = f"the next that has one starts at {rfc3339(runs[0][0])}" if runs else why
            raise InputError(f"no {question.run} price for the interval of {rfc3339(question.time_s)}: {why}")
        run_at_s = earlier[-1][1]
        previous_s = max((at_s for _, at_s, has_cleared in earlier[:-1] if has_cleared), default=run_at_s)
        return previous_s if run_at_s - previous_s <= HOUR_S else run_at_s


def commitments_before(results: ResultsFolder, market: str, time_s: float) -> Iterator[Result]:
    """Yield the orders that were published before a state, as the results that they came in."""
    for block in results.blocks("commitments"):
        if block.market == market and block.run_at_s < time_s:
            yield Result(market, "FMM", block.run_at_s, int(block.columns["interval_start"][0]), [block])
