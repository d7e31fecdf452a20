"""What the speed benchmarks share: work in a fresh process, with its time and peak memory."""

import contextlib
import io
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak memory starts at its parent's, so a small process stands between this one and the command.
_METER = """
import resource, subprocess, sys, time
started_s = time.perf_counter()
status = subprocess.call(sys.argv[2:], stdout=sys.stderr if sys.argv[1] == "keep" else subprocess.DEVNULL)
wall_s, used = time.perf_counter() - started_s, resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, used.ru_utime + used.ru_stime, wall_s, used.ru_maxrss)
"""


@dataclass(frozen=True)
class Measured:
    value: Any
    cpu_s: float
    wall_s: float
    peak_mib: float

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s elapsed, {self.cpu_s:.1f} s of CPU, peak memory {self.peak_mib:,.0f} MiB"


def command(*arguments: Any, transcript: Path | None = None) -> Measured:
    """A flexreplay command, with the interpreter's start and any processes of its own. Memory is the largest one's.

    Its value is the exit status. With a transcript, the output is added to that file, and a failure does not raise.
    """
    words = [sys.executable, "-m", "flexreplay", *map(str, arguments)]
    with transcript.open("a") if transcript else contextlib.nullcontext() as output:
        meter = [sys.executable, "-c", _METER, "keep" if transcript else "drop", *words]
        figures = subprocess.run(meter, stdout=subprocess.PIPE, stderr=output, check=True).stdout
    status, cpu_s, wall_s, peak = map(float, figures.split())
    if status and not transcript:
        raise subprocess.CalledProcessError(int(status), words)
    return Measured(int(status), cpu_s, wall_s, peak / (2**20 if sys.platform == "darwin" else 2**10))


def measured(work: Callable[..., Any], *arguments: Any) -> Measured:
    """The times leave out the interpreter's start and the calling script's own imports."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, work, *arguments).result()


def _measure(work: Callable[..., Any], *arguments: Any) -> Measured:
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    value = work(*arguments)
    return Measured(value, time.process_time() - cpu_s, time.perf_counter() - wall_s, _peak_mib())


def _peak_mib() -> float:
    if sys.platform == "linux":  # there `ru_maxrss` starts at the parent's size
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def replay(log: Path, overrides: Mapping[str, Any], out: Path | None = None) -> dict[str, list[float]]:
    """All that `flexreplay replay` does. Returns each run's CPU seconds, with the reading of events since the last."""
    from flexreplay.commands.replay import replay_logs

    runs_s = defaultdict(list)
    last_s = time.process_time()

    def note(result):
        nonlocal last_s
        if any(block.table == "runs" for block in result.blocks):
            runs_s[result.run].append(time.process_time() - last_s)
            last_s = time.process_time()

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        replay_logs([log], out or Path(folder), overrides=overrides, observers=[note])
    return dict(runs_s)


def machine() -> str:
    return f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}"
