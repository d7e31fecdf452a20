"""A window from a kept state against the whole day and a cold start, and `explain` on a day's and a month's log.

python benchmarks/windows.py FOLDER DAY_LOG [MONTH_LOG]

The logs are RTS-GMLC's, and end with 15 July 2020. Replays that FOLDER already holds are not made again.
"""

import sys
from datetime import datetime
from pathlib import Path

import polars as pl
from measure import machine, measured

EVENING = {"start": "2020-07-15T16:00:00-08:00", "end": "2020-07-15T19:00:00-08:00"}
LAST_HOURS = {"start": "2020-07-15T22:00:00-08:00", "day_ahead.design": "none"}
LAST_INTERVAL = "2020-07-15T23:55:00-08:00"


def replay(log: Path, out: Path, settings: dict, options: dict) -> None:
    import flexreplay

    flexreplay.replay(log, out, settings=settings, **options)


def explain(results: Path) -> None:
    import flexreplay

    flexreplay.explain(results, LAST_INTERVAL, area="SYSTEM")


def replayed(log: Path, out: Path, settings: dict, **options) -> Path:
    if not (out / "replay.json").exists():
        print(f"{out.name}: replayed in {measured(replay, log, out, settings, options).cpu_s:.1f} s of CPU")
    return out


def evening_rows(table: Path) -> pl.DataFrame:
    start, end = (pl.lit(datetime.fromisoformat(time)).dt.convert_time_zone("UTC") for time in EVENING.values())
    rows = pl.read_parquet(table).filter(
        pl.col("interval_start").is_between(start, end, "left"), pl.col("run") != "DAM"
    )
    return rows.filter("binding") if "binding" in rows.columns else rows


def main(folder: Path, day_log: Path, month_log: Path | None = None) -> None:
    whole = replayed(day_log, folder / "whole", {}, keep_states=True)
    warm = replayed(day_log, folder / "from-state", EVENING, from_results=whole)
    for results in (whole, warm, replayed(day_log, folder / "cold", EVENING)):
        mean_lmp = evening_rows(results / "prices.parquet").filter(run="RTD")["lmp"].mean()
        print(f"{results.name}: mean RTD price of the evening ${mean_lmp:.4f}")
    tables = [table for table in sorted(whole.glob("*.parquet")) if table.stem != "rejects"]
    unequal = [table.stem for table in tables if not evening_rows(table).equals(evening_rows(warm / table.name))]
    print(f"tables whose binding real-time rows differ: {unequal} of {len(tables)}")
    month = [replayed(month_log, folder / "month", LAST_HOURS, keep_states=True)] if month_log else []
    for results in (whole, *month):
        size_mb = sum(path.stat().st_size for path in (results / "states").iterdir()) / 1e6
        took = measured(explain, results)
        print(f"{results.name}: states {size_mb:.1f} MB; explain {took.cpu_s:.1f} s of CPU, {took.wall_s:.1f} s in all")
    print(machine())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
