"""`flexreplay backfill`."""

import shlex
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.options import Watch
from flexreplay.terminal import counted, one_line


def backfill(
    results: Annotated[Path, typer.Argument(metavar="RESULTS_DIR", help="A replay's tables, as Parquet or CSV.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="TSDB_DIR", help="A new folder for Prometheus's data.")],
    watch: Watch = None,
) -> None:
    """Load a finished replay into Prometheus at its event times. Needs promtool."""
    from streams.monitoring.backfill import backfill as write_blocks

    done = write_blocks(results, out, watch or ())
    first, last = (
        f"{datetime.fromtimestamp(pick(map(pick, done.spans_s.values())), UTC):%Y-%m-%dT%H:%MZ}" for pick in (min, max)
    )
    what = f"{counted(done.samples, 'sample')} of {counted(len(done.spans_s), 'market')}"
    print(one_line(f"Wrote {what}, from {first} to {last}, to {out}. Serve them with:"))
    print(
        one_line(f"  prometheus --config.file=/dev/null --storage.tsdb.path={shlex.quote(str(out))}"),
        "--storage.tsdb.retention.time=100y --web.listen-address=127.0.0.1:9091",
    )
