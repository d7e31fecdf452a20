"""How long a real CAISO day takes on the built-in model, against the day itself.

python benchmarks/caiso_day_speed.py FUEL_MIX --gas PRICE_OR_FILE [--day 2024-10-23]...
"""

import argparse
import tempfile
from pathlib import Path

from measure import command, machine

DAY_S = 86_400


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("fuel_mix", type=Path, nargs="+")
    parser.add_argument("--gas", required=True)
    parser.add_argument("--day", action="append")
    given = parser.parse_args()
    for day in given.day or ["2024-10-23"]:
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder) / "day.jsonl.zst"
            imported = command("import", "caiso", *given.fuel_mix, "--gas", given.gas, "--day", day, "-o", log)
            replayed = command("replay", log, "--out", Path(folder) / "results")
        print(f"{day} import: {imported}\n{day} replay: {replayed}")
        print(f"{DAY_S / (imported.wall_s + replayed.wall_s):,.0f} times real time ({machine()})", flush=True)


if __name__ == "__main__":
    main()
