"""How long a report on a month of results takes, and how large it is.

    python benchmarks/report_month.py DIR [DAYS]

DIR holds one day's results as Parquet, which are repeated. The peer only reads the tables, whole, with PyArrow.
Times are seconds of CPU, over all threads.
"""

import shutil
import sys
import time
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import polars.selectors as cs
import pyarrow.parquet as pq

from flexreplay.reporting import build_report


def repeat(source: Path, target: Path, days: int) -> None:
    day = pq.read_table(source)
    rows, times = pl.DataFrame(day), cs.temporal()
    with pq.ParquetWriter(target, day.schema, compression="zstd") as writer:
        for later in range(days):
            writer.write_table(rows.with_columns(times + timedelta(days=later)).to_arrow().cast(day.schema), 65_536)


def main(folder: Path, days: int = 30) -> None:
    with TemporaryDirectory() as name:
        paths = [Path(name, table.name) for table in folder.glob("*.parquet")]
        for path in paths:
            repeat(folder / path.name, path, days)
        shutil.copy(folder / "replay.json", name)
        start = time.process_time()
        rows = sum(len(batch) for path in paths for batch in pq.ParquetFile(path).iter_batches())
        read = time.process_time()
        megabytes = build_report(Path(name), Path(name, "report.html")).stat().st_size / 1e6
        report_s, peer_s = time.process_time() - read, read - start
    print(
        f"{rows:,} rows: {report_s:.1f} s, {report_s / peer_s:.1f} times the peer's {peer_s:.1f} s; {megabytes:.1f} MB"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
