"""Time and memory to read input at a usual size and at ten times it, and to refuse the absurd, under a 4 GiB cap.

python benchmarks/input_scaling.py
"""

import contextlib
import gzip
import io
import resource
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
import zstandard
from measure import measured

START = datetime(2024, 7, 10, tzinfo=UTC)


def step(number: int) -> str:
    return (START + timedelta(minutes=5 * number)).isoformat()


def log(folder: Path, size: int) -> list[str]:
    events = [{"type": "network", "at": step(0), "buses": [{"id": "1", "area": "A"}]}]
    for n in range(size):
        mw = [900 + (n * k) % 997 / 7 for k in range(24)]
        events.append({"type": "forecast", "at": step(n), "area": "A", "start": step(n + 9), "step_min": 5, "mw": mw})
    (path := folder / "log.jsonl").write_bytes(b"\n".join(map(orjson.dumps, events)))
    return ["check", str(path)]


def tables(folder: Path, size: int) -> list[str]:
    units, load = folder / "units.csv", folder / "load.csv"
    units.write_text("id,pmax_mw,price\n" + "".join(f"G{n},100,{20 + n % 50}\n" for n in range(size // 100)))
    load.write_text("start,load\n" + "".join(f"{step(n)},{900 + n % 997 / 7:.2f}\n" for n in range(size)))
    return ["import", "tables", str(units), str(load), "--out", str(folder / f"tables{size}.jsonl")]


def matpower(folder: Path, size: int) -> list[str]:
    buses, units = range(1, size + 1), range(1, size + 1, 5)
    matrices = {
        "bus": [f"{n} {3 if n == 1 else 1} 10 0 0 0 1 1 0 230 1 1.1 0.9" for n in buses],
        "gen": [f"{n} 0 0 0 0 1 100 1 100 0" for n in units],
        "branch": [f"{n} {n % size + 1} 0 0.1 0 500 0 0 0 0 1 -360 360" for n in buses],
        "gencost": [f"2 0 0 2 {20 + n % 50} 0" for n in units],
    }
    text = "".join(f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n" for name, rows in matrices.items())
    (path := folder / "case.m").write_text("function mpc = ring\nmpc.version = '2';\nmpc.baseMVA = 100;\n" + text)
    return ["import", "matpower", str(path), "--out", str(folder / f"case{size}.jsonl")]


def refusals(folder: Path) -> dict[str, list[str]]:
    line, blank, rows, short = (folder / name for name in ("line.zst", "blank.gz", "load.csv.gz", "short.csv.gz"))
    line.write_bytes(zstandard.compress(b"x" * 10**7) * 300)
    blank.write_bytes(gzip.compress(b"\n" * 10**7) * 300)
    rows.write_bytes(gzip.compress(b"start,load\n") + gzip.compress(f"{step(0)},900\n".encode() * 33_334) * 400)
    short.write_bytes(gzip.compress(b"start,load\n") + gzip.compress(b"1,2\n" * 10**6) * 60)
    out = ["--out", str(folder / "refused.jsonl")]
    return {
        "a log with a line of 3 GB": ["check", str(line)],
        "a log of 3 GB of blank lines": ["check", str(blank)],
        "400 MB of rows in a .csv.gz": ["import", "tables", str(rows), *out],
        "60 million short rows": ["import", "tables", str(short), *out],
    }


def command(arguments: list[str]) -> tuple[float, str]:
    """Return the command's CPU seconds, and its refusal if any."""
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    from flexreplay.cli import app
    from streams.errors import InputError

    started_s, refusal = time.process_time(), ""
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            app(arguments, standalone_mode=False)
        except InputError as error:
            refusal = str(error)
    return time.process_time() - started_s, refusal


def report(name: str, arguments: list[str]) -> None:
    result = measured(command, arguments)
    print(f"{name}: {result.value[0]:.1f} s of CPU, {result.peak_mib:.0f} MiB {result.value[1]}", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for write, usual in ((log, 19_000), (tables, 8_928), (matpower, 8_000)):
            for size in (usual, 10 * usual):
                report(f"{write.__name__} of {size:,}", write(Path(scratch), size))
        for name, arguments in refusals(Path(scratch)).items():
            report(name, arguments)
