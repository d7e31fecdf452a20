"""How time and memory grow with a replay's length and size, what --jobs 2 gains, and how long --help takes.

    python benchmarks/scaling.py PLEXOS_DA_solution_commitment.csv [--only length size jobs ...] [--hours 2]

Every replay is of RTS-GMLC with the given commitment, FMM, RTD and nodal FRP, and writes every table.
With --hours 24 the length is one day against ten.
"""

import argparse
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import orjson
from measure import Measured, machine, measured, replay

FIRST_MIDNIGHT = datetime.fromisoformat("2020-07-06T00:00-08:00")
_COPIES = 10
_TIED_BUSES = ("121", "223", "318")


def rts_gmlc(commitment: Path, start: datetime, hours: int) -> Iterator[dict]:
    """The events that bear on these hours."""
    from schemas.codec import event_data
    from streams.sources.notes import Notes
    from streams.sources.rts_gmlc import Options, import_events

    end = start + timedelta(hours=hours)
    options = Options(start.date(), math.ceil((start.hour + hours) / 24), commitment=commitment)
    for event in import_events(options, Notes()):
        data = event_data(event)
        if event.type == "rules":
            yield data | {"start": start.isoformat(), "end": end.isoformat(), "day_ahead": {"design": "none"}}
        elif event.at < end and not (event.type == "forecast" and event.end_s < start.timestamp()):
            yield data


def tiled(events: Iterable[dict], copies: int) -> Iterator[dict]:
    """Copies of the system in a chain, in the same areas. Each bids 1% above the last, so that power moves."""
    for event in events:
        if event["type"] == "network":
            yield _tiled_network(event, copies)
        elif event["type"] == "resource" or "resource" in event:
            yield from (_copied(event, number) for number in range(copies))
        elif event["type"] == "forecast":
            yield event | {"mw": _times(event["mw"], copies)}
        elif event["type"] == "history":
            series = {name: event[name] for name in ("load", "wind", "solar") if name in event}
            yield event | {name: {key: _times(mw, copies) for key, mw in one.items()} for name, one in series.items()}
        else:
            yield event


def _times(values_mw: list, factor: int) -> list:
    return [mw and round(factor * mw, 2) for mw in values_mw]


def _copied(data: dict, number: int) -> dict:
    data = data | {key: f"{data[key]}/{number}" for key in ("id", "bus", "resource", "from", "to") if key in data}
    if "energy" in data:
        data["energy"] = [(mw, round(price * (1 + number / 100), 4)) for mw, price in data["energy"]]
    return data


def _tiled_network(network: dict, copies: int) -> dict:
    network = dict(network)
    for part in ("buses", "branches", "dc_lines"):
        network[part] = [_copied(one, number) for number in range(copies) for one in network.get(part, [])]
    network["branches"] += [
        {"id": f"tie {bus}/{at}", "from": f"{bus}/{at - 1}", "to": f"{bus}/{at}", "x": 0.05, "limit_mw": 500}
        for at in range(1, copies)
        for bus in _TIED_BUSES
    ]
    return network


def _written(events: Iterable[dict], folder: Path) -> Path:
    with (log := folder / "log.jsonl").open("wb") as file:
        file.writelines(orjson.dumps(event) + b"\n" for event in events)
    return log


def _report(what: str, small: Measured, large: Measured) -> None:
    # The first run's time holds the imports and the reading of the log.
    small_s, large_s = (sum(map(sum, one.value.values())) - one.value["FMM"][0] for one in (small, large))
    print(
        f"{what}: {small.cpu_s:.1f} and {large.cpu_s:.1f} s of CPU, {large.cpu_s / small.cpu_s:.1f} times "
        f"({large_s / small_s:.1f} after the first run); {small.peak_mib:,.0f} and {large.peak_mib:,.0f} MiB"
    )


def length(options: argparse.Namespace, folder: Path) -> None:
    logs = (rts_gmlc(options.commitment, FIRST_MIDNIGHT, times * options.hours) for times in (1, 10))
    small, large = (measured(replay, _written(log, folder), {}) for log in logs)
    _report(f"{options.hours} and {10 * options.hours} hours", small, large)


def size(options: argparse.Namespace, folder: Path) -> None:
    events = list(rts_gmlc(options.commitment, FIRST_MIDNIGHT + timedelta(hours=17), options.size_hours))
    small, large = (measured(replay, _written(tiled(events, copies), folder), {}) for copies in (1, _COPIES))
    _report(f"1 and {_COPIES} copies of the system, {options.size_hours} h from 17:00", small, large)


def jobs(options: argparse.Namespace, folder: Path) -> None:
    starts = [FIRST_MIDNIGHT + timedelta(days=day) for day in (0, 1)]
    days = {str(start.date()): rts_gmlc(options.commitment, start, options.jobs_hours) for start in starts}
    log = _written((event | {"market": day} for day, events in days.items() for event in events), folder)
    _time_jobs("two days", folder, "replay", log)


def rule_sets(options: argparse.Namespace, folder: Path) -> None:
    log = _written(rts_gmlc(options.commitment, FIRST_MIDNIGHT, options.jobs_hours), folder)
    _time_jobs("two rule sets", folder, "compare", log, "--vary", "frp.demand_curve=midpoint,segment")


def ceiling(options: argparse.Namespace, folder: Path) -> None:
    """Two cores that share a cache, or are threads of one, do less than twice the work."""
    log = _written(rts_gmlc(options.commitment, FIRST_MIDNIGHT, options.jobs_hours), folder)
    alone_s, _ = _command("replay", log, "-o", folder / "alone", "--jobs", "1")
    with ThreadPoolExecutor(2) as pool:
        together_s, _ = max(pool.map(lambda name: _command("replay", log, "-o", folder / name, "--jobs", "1"), "12"))
    print(f"Two separate replays at once: {2 * alone_s / together_s:.2f} times faster than one after the other")


def _time_jobs(what: str, folder: Path, *arguments: str | Path) -> None:
    (one_s, one_cpu_s), (two_s, two_cpu_s) = (_command(*arguments, "-o", folder / n, "--jobs", n) for n in "12")
    one, two = (
        {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}
        for out in (folder / "1", folder / "2")
    )
    print(
        f"--jobs 1 and 2, on {what}: {one_s:.1f} and {two_s:.1f} s elapsed, {one_s / two_s:.2f} times faster; "
        f"{one_cpu_s:.1f} and {two_cpu_s:.1f} s of CPU; same bytes: {one == two}"
    )
    if one != two:
        raise SystemExit(1)


def help_page(*_: object) -> None:
    wall_s, cpu_s = map(statistics.median, zip(*(_command("--help") for _ in range(9)), strict=True))
    print(f"--help: {wall_s:.2f} s elapsed, {cpu_s:.2f} s of CPU (medians of 9)")


def _command(*arguments: str | Path) -> tuple[float, float]:
    """Elapsed seconds, and the CPU seconds of all its processes."""
    wall_s, cpu_s = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "flexreplay", *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - wall_s, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_s


def main() -> None:
    parts = {"length": length, "size": size, "jobs": jobs, "rules": rule_sets, "ceiling": ceiling, "help": help_page}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commitment", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--hours", type=int, default=2, help="of the shorter replay in `length`")
    parser.add_argument("--size-hours", type=int, default=1, help="of both replays in `size`")
    parser.add_argument("--jobs-hours", type=int, default=12, help="of a day in `jobs`, `rules` and `ceiling`")
    options = parser.parse_args()
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](options, Path(folder))
        print(f"  ({machine()})", flush=True)


if __name__ == "__main__":
    main()
