"""The scorecards of a folder of results."""

from collections import defaultdict
from collections.abc import Iterable

import pyarrow as pa

from flexreplay.figures.scorecard import Scorecard
from streams.tables.results_reader import ResultsFolder, blocks_of

_KEY = ["market", "run", "run_at", "interval_start"]
_RAMP_PRICES = ["price", "highest_price", "zero_price_cause"]
COLUMNS_READ = {
    "runs": [*_KEY, "status", "step_min"],
    "prices": [*_KEY, "binding", "trade_date", "hour_ending", "bus", "lmp", "load_mw", "fru_price", "frd_price"],
    "ramp": [*_KEY, "binding", "area", "direction", "requirement_mw", "procured_mw", "stranded_mw", *_RAMP_PRICES],
    "alerts": [*_KEY, "kind", "subject", "mw"],
    "awards": [*_KEY, "binding", "bid_cost"],
    "settlement": [*_KEY, "charge", "amount"],
}


class Scorecards(defaultdict[str, Scorecard]):
    """The scorecard of each market."""

    def __init__(self) -> None:
        super().__init__(Scorecard)

    def read(self, folder: ResultsFolder, *tables: str) -> None:
        for table in tables:
            self.add(table, folder.batches(table, COLUMNS_READ[table]))

    def add(self, table: str, batches: Iterable[pa.RecordBatch]) -> None:
        """Count a table's rows, which have at least the columns in `COLUMNS_READ`."""
        rows = (batch.select(COLUMNS_READ[table]) for batch in batches)
        if "binding" in COLUMNS_READ[table]:  # most rows are advisory, and no figure counts them
            rows = (batch.filter(batch["binding"]) for batch in rows)
        for block in blocks_of(table, rows):
            self[block.market].add(block)
