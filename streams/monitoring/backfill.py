"""A finished replay as Prometheus blocks, with each value at the interval that it is about.

Samples are spilt into one file for each window of time, which `promtool` turns into one block. So memory depends on
the number of series, and not on the length of the replay.
"""

import math
import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from streams.errors import InputError, RunError
from streams.logs.survey import INTERVAL_S
from streams.monitoring.market_metrics import (
    AGGREGATE_PRICE,
    BLOCKED,
    BUS_PRICE,
    COLUMNS,
    PAIRED,
    PRICE,
    Metric,
    PairedLocations,
    Reading,
    readings,
)
from streams.tables.results_reader import ResultsFolder

_STEP_S = 300  # Prometheus looks back this far for a sample
_WINDOW_S = 18 * 3600  # one of promtool's block lengths, which are 2 hours times a power of 3
_BUFFERED_LINES = 50_000
_IN_ANY_ORDER = (*PAIRED, BLOCKED)
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


@dataclass
class Backfilled:
    samples: int = 0
    spans_s: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The first and last sample's time, by market."""
    buses: set[str] = field(default_factory=set)
    """The watched buses that were found."""
    aggregates: set[str] = field(default_factory=set)
    areas: set[str] = field(default_factory=set)


def backfill(results: Path, out: Path, watched_buses: Collection[str] = ()) -> Backfilled:
    """Write blocks into `out`, which must be new or empty. After an error it holds none."""
    folder = ResultsFolder(results)
    for table in _tables(folder):
        if not folder.predates(table):
            folder.path(table)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: is not an empty folder, and blocks that overlap would mix two replays")
    if (promtool := shutil.which("promtool")) is None:
        raise RunError("promtool is not on the PATH; it comes with Prometheus")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as scratch:
        samples, blocks = _Samples(Path(scratch)), Path(scratch, "blocks")
        for reading in _readings(folder, frozenset(watched_buses)):
            samples.add(reading)
        if not samples.summary.spans_s:
            raise InputError(f"{results}: holds no runs, so there is nothing to backfill")
        found = samples.summary.buses | samples.summary.aggregates | samples.summary.areas
        if missing := sorted(set(watched_buses) - found):
            raise InputError(f"--watch: {results} has no real-time price for bus {', '.join(map(repr, missing))}")
        for path in samples.finished_windows():
            command = [promtool, "tsdb", "create-blocks-from", f"--max-block-duration={_WINDOW_S}s", "openmetrics"]
            done = subprocess.run([*command, path.absolute(), blocks.absolute()], capture_output=True, text=True)
            if done.returncode:
                raise RunError(f"promtool failed: {done.stderr.strip()[-500:]}")
            path.unlink()
        for meta in list(blocks.glob("*/meta.json")):
            meta.parent.rename(out / meta.parent.name)
    return samples.summary


def _tables(folder: ResultsFolder) -> list[str]:
    """The results of earlier releases have no `divergence`."""
    return [table for table in COLUMNS if table != "divergence" or any(folder.folder.glob("divergence.*"))]


def _readings(folder: ResultsFolder, watched_buses: Collection[str]) -> Iterator[Reading]:
    locations = PairedLocations(watched_buses)
    for table in _tables(folder):
        last_run_s: dict[tuple[str, str], int] = {}
        for block in folder.blocks(table, COLUMNS[table]):
            # A run in two pieces would be averaged in two pieces. Counts may come in any order.
            is_counted = table in ("alerts", "divergence")
            if not is_counted and block.run_at_s <= last_run_s.get((block.market, block.run), -math.inf):
                raise InputError(f"{folder.path(table)}: the rows are out of order; sort by market, run and run_at")
            last_run_s[block.market, block.run] = block.run_at_s
            for reading in readings(block, watched_buses):
                if reading.metric not in PAIRED or locations.admits(reading):
                    yield reading


@lru_cache(maxsize=65_536)
def _series(metric: Metric, labels: tuple[str, ...]) -> str:
    pairs = (f'{name}="{value.translate(_ESCAPES)}"' for name, value in zip(metric.labels, labels, strict=True))
    return f"{metric.name}{{{','.join(pairs)}}}"


class _Samples:
    """Most gauges' samples are written as they come. Those that come in any order wait, as do a counter's gains."""

    def __init__(self, folder: Path) -> None:
        self.summary = Backfilled()
        self._folder = folder
        self._counters: dict[str, set[str]] = defaultdict(set)  # by market
        self._lines: dict[tuple[int, str], list[str]] = defaultdict(list)
        self._buffered = 0
        self._windows: set[int] = set()  # a window in which nothing happens gets no block

    def add(self, reading: Reading) -> None:
        market, series = reading.labels[0], _series(reading.metric, reading.labels)
        start_s = last_s = reading.interval_start_s // _STEP_S * _STEP_S
        if reading.metric.is_counter:
            self._counters[market].add(series)
            self._write(start_s, "gains", f"{start_s} {reading.value} {series}\n")
            start_s -= _STEP_S  # for a 0 to rise from
        else:
            labels = dict(zip(reading.metric.labels, reading.labels, strict=True))
            last_s += INTERVAL_S[labels["run"]] - _STEP_S
            for time_s in range(start_s, last_s + 1, _STEP_S):
                if reading.metric in _IN_ANY_ORDER:
                    self._write(time_s, "unordered", f"{time_s} {reading.value} {series}\n")
                else:
                    self._sample(series, reading.value, time_s)
            if reading.metric == BUS_PRICE:
                self.summary.buses.add(labels["bus"])
            elif reading.metric == AGGREGATE_PRICE:
                self.summary.aggregates.add(labels["location"])
            elif reading.metric == PRICE:
                self.summary.areas.add(labels["area"])
        self._windows.update((start_s // _WINDOW_S, last_s // _WINDOW_S))
        low_s, high_s = self.summary.spans_s.get(market, (start_s, last_s))
        self.summary.spans_s[market] = min(low_s, start_s), max(high_s, last_s)

    def finished_windows(self) -> Iterator[Path]:
        """OpenMetrics files, oldest first."""
        self._flush()
        spans_s, totals = self.summary.spans_s, dict.fromkeys(set().union(*self._counters.values()), 0.0)
        for window in sorted(self._windows):
            last_values = {(time_s, series): value for time_s, series, value in self._spilt(window, "unordered")}
            for (time_s, series), value in sorted(last_values.items()):
                self._sample(series, value, time_s)
            gains = self._gains(window)
            for time_s in range(window * _WINDOW_S, (window + 1) * _WINDOW_S, _STEP_S):
                for market, (low_s, high_s) in spans_s.items():
                    for series in self._counters[market] if low_s <= time_s <= high_s else ():
                        totals[series] += gains[time_s, series]
                        self._sample(series, totals[series], time_s)
            self._write(window * _WINDOW_S, "samples", "# EOF\n")
            self._flush()
            yield self._path(window, "samples")

    def _gains(self, window: int) -> dict[tuple[int, str], float]:
        gains: dict[tuple[int, str], float] = defaultdict(float)
        for time_s, series, gain in self._spilt(window, "gains"):
            gains[time_s, series] += gain
        return gains

    def _spilt(self, window: int, kind: str) -> Iterator[tuple[int, str, float]]:
        if (path := self._path(window, kind)).exists():
            with path.open(encoding="utf-8", newline="\n") as lines:
                for line in lines:
                    time_s, value, series = line[:-1].split(" ", 2)
                    yield int(time_s), series, float(value)

    def _sample(self, series: str, value: float, time_s: int) -> None:
        self.summary.samples += 1
        self._write(time_s, "samples", f"{series} {float(value)!r} {time_s}\n")

    def _write(self, time_s: int, kind: str, line: str) -> None:
        self._lines[time_s // _WINDOW_S, kind].append(line)
        self._buffered += 1
        if self._buffered >= _BUFFERED_LINES:
            self._flush()

    def _flush(self) -> None:
        for (window, kind), lines in self._lines.items():
            with self._path(window, kind).open("a", encoding="utf-8", newline="\n") as file:
                file.writelines(lines)
        self._lines.clear()
        self._buffered = 0

    def _path(self, window: int, kind: str) -> Path:
        return self._folder / f"{window}.{kind}"
