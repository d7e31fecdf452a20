"""A whole RTS-GMLC real-time day with a given commitment, against PyPSA's bare dispatch solves.

    pip install -e '.[benchmarks]'
    python benchmarks/versus_pypsa.py PLEXOS_DA_solution_commitment.csv [--samples 8 | --all]

Ours is the replay command's elapsed time: 288 RTD and 96 FMM runs, nodal FRP, deliverability, settlement, and every
table written, with STUC off. It is timed as the command runs by default, on two cores, and with `--jobs 1`.
PyPSA's dispatch has no FMM, FRP or storage, so it is checked against a second replay without them. The exit status is 1
if they disagree.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

from measure import command, machine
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
        settings = ("--set", "day_ahead.design=none", "--set", "stuc.enabled=false")
        ours = {
            name: command("replay", log, "--out", Path(folder) / name, *settings, *jobs)
            for name, jobs in (("default", ()), ("one core", ("--jobs", 1)))
        }
    day_s = theirs.mean_cpu_s * theirs.runs
    print(f"PyPSA's mean for {theirs.runs} dispatches is {day_s:.0f} s ({machine()})")
    for name, taken in ours.items():
        ratios = f"{day_s / taken.wall_s:.1f} times as fast by the clock, and {day_s / taken.cpu_s:.1f} by CPU"
        print(f"flexreplay, {name}: {taken}; {ratios}")
    raise SystemExit(not theirs.agrees)


if __name__ == "__main__":
    main()
