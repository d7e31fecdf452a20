"""Prices and alerts as lines of text, in the market's local time."""

from collections.abc import Iterator, Mapping
from datetime import datetime, tzinfo
from typing import Any

import polars as pl
import pyarrow as pa

from flexreplay.terminal import one_line

TABLES = ("prices", "alerts")
_ALERTS_A_RUN = 2
_LINES_A_HEADING = 30
_PLACE_WIDTH = 9
_HEADING = "interval      run   load MW   mean LMP     lowest at           highest at         ramp up"


class Ticker:
    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._line_count = 0

    def lines(self, batches: Mapping[str, pa.RecordBatch]) -> Iterator[str]:
        """One line for each binding interval of a run, and one for each of its first few alerts."""
        entries: list[tuple[datetime, str]] = []
        if "prices" in batches:
            binding = pl.DataFrame(batches["prices"]).filter("binding", pl.col("run") != "HASP")
            for rows in binding.partition_by("market", "run", "interval_start"):
                entries.append((rows["run_at"][0], self._prices(rows)))
        if "alerts" in batches:
            alerts = pl.DataFrame(batches["alerts"]).filter(pl.col("severity") != "info")
            for rows in alerts.partition_by("market", "run", "run_at"):
                entries += [(rows["run_at"][0], line) for line in self._alerts(rows)]
        for _, line in sorted(entries, key=lambda entry: entry[0]):
            if self._line_count % _LINES_A_HEADING == 0:
                yield f"\n{_HEADING}"
            self._line_count += 1
            yield one_line(line)

    def _prices(self, rows: pl.DataFrame) -> str:
        """The mean is weighted by load, and the price of upward ramp is the highest at any bus."""
        first, priced = rows.row(0, named=True), rows.drop_nulls("lmp").sort("lmp", maintain_order=True)
        if priced.is_empty():
            return f"{self._start(first)}  no price"
        lmp, load_mw = priced["lmp"].to_numpy(), priced["load_mw"].fill_null(0).to_numpy()
        mean = lmp @ load_mw / load_mw.sum() if load_mw.sum() > 0 else lmp.mean()
        low, high = _dollars(lmp[0]), _dollars(lmp[-1])
        low_bus, high_bus = ("all", "all") if low == high else (priced["bus"][0], priced["bus"][-1])
        ramp = _dollars(priced["fru_price"].fill_null(0).to_numpy().max())
        return (
            f"{self._start(first)}  {load_mw.sum():8,.0f}  {_dollars(mean):>9}  {low:>9} {low_bus:<{_PLACE_WIDTH}}  "
            f"{high:>9} {high_bus:<{_PLACE_WIDTH}}  {ramp:>7}{_market(first)}"
        )

    def _alerts(self, rows: pl.DataFrame) -> Iterator[str]:
        for row in rows.head(_ALERTS_A_RUN).iter_rows(named=True):
            yield f"{self._start(row)}  ! {row['kind']}: {row['message']}{_market(row)}"
        if len(rows) > _ALERTS_A_RUN:
            yield f"{'':17}  ! and {len(rows) - _ALERTS_A_RUN:,} more from this run"

    def _start(self, row: Mapping[str, Any]) -> str:
        return f"{row['interval_start'].astimezone(self._zone):%b %d %H:%M}  {row['run']}"


def _dollars(price: float) -> str:
    return f"{'-' if round(price, 2) < 0 else ''}${abs(price):,.2f}"


def _market(row: Mapping[str, Any]) -> str:
    return "" if row["market"] == "main" else f"  ({row['market']})"
