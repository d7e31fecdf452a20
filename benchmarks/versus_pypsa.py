"""A whole RTS-GMLC real-time day with a given commitment, against PyPSA's bare dispatch solves.

    pip install -e '.[benchmarks]'
    python benchmarks/versus_pypsa.py PLEXOS_DA_solution_commitment.csv [--samples 8 | --all]

Ours is the replay command: 288 RTD and 96 FMM runs, nodal FRP, deliverability, settlement, and every table written.
PyPSA's dispatch has no FMM, FRP or storage, so it is checked against a second replay without them. The exit status is 1
if they disagree.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

from measure import machine, measured, replay
from pypsa_dispatch import compare


def main() -> None:
    from streams.logs.event_log import write_log
    from streams.sources.notes import Notes
    from streams.sources.rts_gmlc import Options, import_events

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commitment", type=Path)
    parser.add_argument("--day", type=date.fromisoformat, default=date(2020, 7, 15))
    parser.add_argument("--samples", type=int, default=8, help="how many dispatches PyPSA solves, evenly spaced")
    parser.add_argument("--all", dest="samples", action="store_const", const=288, help="every one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "day.jsonl.zst"
        write_log(log, import_events(Options(options.day, commitment=options.commitment), Notes()))
        theirs = compare(log, options.samples)
        print(theirs, flush=True)
        ours = measured(replay, log, {"day_ahead.design": "none"})
    runs = " and ".join(f"{len(times_s)} {run}" for run, times_s in ours.value.items())
    print(f"flexreplay: {runs} runs in {ours.cpu_s:.1f} s of CPU, peak memory {ours.peak_mib:,.0f} MiB ({machine()})")
    day_s = theirs.mean_cpu_s * theirs.runs
    print(f"PyPSA's mean for {theirs.runs} dispatches is {day_s:.0f} s: {day_s / ours.cpu_s:.1f} times ours")
    raise SystemExit(not theirs.agrees)


if __name__ == "__main__":
    main()
