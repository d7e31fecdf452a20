"""A market's alerts."""

import polars as pl
from polars import col

from flexreplay.reporting.clock import Clock
from flexreplay.reporting.parts import Section, Table
from flexreplay.reporting.totals import ALERTS_OF_A_KIND, INTERVAL, Totals

_LONGEST_MESSAGE = 240


def alerts(totals: Totals) -> Section:
    if totals.alerts.is_empty():
        return Section("Alerts", "This market raised none.")
    gravity = col("severity").replace_strict({"critical": 0, "warning": 1, "info": 2})
    rows = totals.alerts.sort(gravity, "kind", maintain_order=True)
    kinds = rows.select("severity", "kind", "count").unique(maintain_order=True)
    clock = Clock(pl.concat([totals.prices.select(INTERVAL), rows.select(INTERVAL)]))
    times = pl.Series("time", [clock.words(start.timestamp()) for start in rows["interval_start"]])
    message = col("message")
    is_long = message.str.len_chars() > _LONGEST_MESSAGE
    message = pl.when(is_long).then(message.str.head(_LONGEST_MESSAGE) + "\N{HORIZONTAL ELLIPSIS}").otherwise(message)
    largest = rows.select("kind", "run", times, "subject", "mw", message)
    header = ["Kind", "Run", "Interval", "Subject", "MW", "Message"]
    tables = [
        Table("", ["Severity", "Kind", "Count"], kinds.rows()),
        Table(f"The largest of each kind, up to {ALERTS_OF_A_KIND}", header, largest.rows()),
    ]
    return Section("Alerts", "Of all this market's runs. The alerts table has every one, in full.", [], tables)
