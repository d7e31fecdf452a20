"""Compare the day-ahead objective with the published optimum of unit commitment cases in pglib-uc's layout.

    python benchmarks/published_optima.py case_1.json=4201915.017 2020-07-06.json=3728826:3729195

After each file comes its optimum, or the two ends of a bracket around it, or nothing. The exit status is 1 if an
objective is below the optimum, or more than the gap above it. docs/reference/validation.md has the results.
"""

import argparse
import csv
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

START = "2024-07-10T00:00:00Z"
# Only the first day-ahead run, whose horizon is the whole case.
SETTINGS = ("timezone=UTC", "fmm.enabled=false", "rtd.enabled=false", "frp.design=none", "end=2024-07-11T00:00:00Z")
ROUNDING = 0.01


def flexreplay(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "flexreplay", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def solve(case: Path, gap: float) -> tuple[float, float]:
    """Return the objective in dollars, and the seconds that the replay command took."""
    with TemporaryDirectory() as folder:
        log, results = Path(folder, "case.jsonl"), Path(folder, "results")
        flexreplay("import", "pglib-uc", case, "--start", START, "-o", log)
        settings = [word for setting in (*SETTINGS, f"day_ahead.mip_gap={gap}") for word in ("--set", setting)]
        began_s = time.perf_counter()
        flexreplay("replay", log, "--out", results, "--format", "csv", *settings)
        seconds = time.perf_counter() - began_s
        with (results / "runs.csv").open(encoding="utf-8") as runs:
            return float(next(csv.DictReader(runs))["objective"]), seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+", metavar="FILE[=OPTIMUM]")
    parser.add_argument("--gap", type=float, default=0.001)
    arguments, is_wrong = parser.parse_args(), False
    print("| case | published, $ | objective, $ | above | seconds |\n|---|---|---|---|---|")
    for given in arguments.cases:
        path, _, published = given.partition("=")
        objective, seconds = solve(Path(path), arguments.gap)
        ends, above = [float(end) for end in published.split(":") if end], ""
        if ends:
            is_wrong |= not ends[0] - ROUNDING <= objective <= ends[-1] * (1 + arguments.gap)
            above = f"{objective / ends[0] - 1:.3%}"
        optimum = " to ".join(f"{end:,.0f}" for end in ends)
        print(f"| {Path(path).stem} | {optimum} | {objective:,.0f} | {above} | {seconds:.0f} |", flush=True)
    return int(is_wrong)


if __name__ == "__main__":
    sys.exit(main())
