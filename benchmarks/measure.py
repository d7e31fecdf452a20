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


@dataclass(frozen=True)
class Measured:
    value: Any
    cpu_s: float
    wall_s: float
    peak_mib: float

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s elapsed, {self.cpu_s:.1f} s of CPU, peak memory {self.peak_mib:,.0f} MiB"


def command(*arguments: Any) -> Measured:
    """A flexreplay command, with the interpreter's start and any processes of its own. Memory is the largest one's."""
    return measured(_command, [str(argument) for argument in arguments]).value


def _command(arguments: list[str]) -> Measured:
    started_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "flexreplay", *arguments], check=True, stdout=subprocess.DEVNULL)
    wall_s, used = time.perf_counter() - started_s, resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_mib = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(None, used.ru_utime + used.ru_stime, wall_s, peak_mib)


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
