"""An evening peak on the California Test System, with nodal FRP and a line outage, against the clock.

    python benchmarks/california.py CATS OUTLOOK [--minutes 30] [--log FILE] [--pypsa]

CATS is a folder with CaliforniaTestSystem.m and CATS_gens.csv. OUTLOOK holds Today's Outlook downloads of the day, and
of earlier days for the ramp requirement. `california_case.py` says what is filled in.
"""

import argparse
import statistics
import tempfile
from collections import Counter
from datetime import datetime
from pathlib import Path

import pyarrow.parquet as pq
from california_case import ASSUMED, PEAK, events
from measure import machine, measured, replay

from streams.logs.event_log import write_log


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cats", type=Path)
    parser.add_argument("outlook", type=Path, nargs="?", help="default: the folder `outlook` beside CATS")
    parser.add_argument("--start", type=datetime.fromisoformat, default=PEAK, help="with its offset")
    parser.add_argument("--minutes", type=int, default=30, choices=range(15, 241, 15), metavar="15..240")
    parser.add_argument("--log", type=Path, help="only write the case's log to this file")
    parser.add_argument("--pypsa", action="store_true", help="also one dispatch in PyPSA: allow 15 minutes and 10 GB")
    options = parser.parse_args()
    print(ASSUMED, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        log, out = options.log or Path(folder) / "case.jsonl.zst", Path(folder) / "results"
        outlook = options.outlook or options.cats.parent / "outlook"
        write_log(log, events(options.cats, outlook, options.start, options.minutes))
        if options.log:
            return
        ours = measured(replay, log, {}, out)
        span_s = 60 * options.minutes
        print(f"{options.minutes} minutes in {ours.cpu_s:.1f} s of CPU, {ours.wall_s:.1f} s elapsed ({machine()})")
        print(f"{span_s / ours.cpu_s:.1f} times real time by CPU, {span_s / ours.wall_s:.1f} by the clock")
        for run, times_s in sorted(ours.value.items()):
            print(f"{run}: {len(times_s)} runs, median {statistics.median(times_s):.2f} s of CPU")
        print(f"Peak memory: {ours.peak_mib:,.0f} MiB")
        for table, column in (("runs", "status"), ("alerts", "kind"), ("constraints", "scenario")):
            counts = Counter(pq.read_table(out / f"{table}.parquet")[column].to_pylist())
            print(f"Rows of {table}, by {column}: {dict(counts)}")
        if options.pypsa:
            from pypsa_dispatch import compare

            print(compare(log, samples=1))


if __name__ == "__main__":
    main()
