"""The replays of docs/guide/studies.md. Each one's figures are kept in a file, so studies resume and share replays."""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from clearing.market import Market
from flexreplay.comparison.nudge import Nudge
from flexreplay.figures.scorecard import Scorecard
from schemas.capacity import DESIGN_PRODUCT_SIGNS
from schemas.fast_start import ORDINARY, FastStartSettings
from schemas.results import Block
from streams.sources.notes import Notes
from streams.sources.rts_gmlc import Options, import_events

BASE_PRESET, BASE_DESIGN = "caiso-2022", "sequential"
VARIANTS = list(FastStartSettings(compare=True).compared)
Figures = dict[str, float]


class Replay(NamedTuple):
    day: date
    days: int
    preset: str
    design: str
    seed: int

    @property
    def overrides(self) -> dict[str, Any]:
        """Only the base preset's replays are settled, and only the base itself prices the fast-start variants."""
        return {
            "preset": self.preset,
            "day_ahead.design": self.design,
            "output.advisory": False,
            "settlement.enabled": self.preset == BASE_PRESET,
            "fast_start.compare": (self.preset, self.design) == (BASE_PRESET, BASE_DESIGN),
        }

    def file(self, cache: Path) -> Path:
        return cache / f"{'_'.join(map(str, self))}.json"


class Measures:
    """Every figure that a study reads from one replay."""

    def __init__(self) -> None:
        self._scorecard = Scorecard()
        self._sums: Counter[str] = Counter()
        self._mip_gap = 0.0
        self._hours: dict[str, dict[int, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
        """By run and hour, load and load times price."""

    def add(self, block: Block) -> None:
        self._scorecard.add(block)
        columns = block.columns
        if block.table == "alerts" and {"run_failed", "fast_start_failed"} & set(columns["kind"]):
            raise RuntimeError("; ".join(columns["message"]))
        if block.table == "runs" and block.run == "DAM":
            self._mip_gap = max(self._mip_gap, columns["gap"][0])
        elif block.table == "settlement":
            for charge in set(columns["charge"]):
                self._sums[f"paid {charge}"] += columns["amount"][columns["charge"] == charge].sum()
        elif block.table == "prices":
            hours = columns["interval_start"] // 3600
            for hour in np.unique(hours[columns["binding"]]).tolist():
                load_mw = columns["load_mw"] * (columns["binding"] & (hours == hour))
                self._hours[block.run][hour] += [load_mw.sum(), load_mw @ columns["lmp"]]
        elif block.table == "fast_start_prices":
            self._add_fast_start(block)

    def _add_fast_start(self, block: Block) -> None:
        columns, run = block.columns, block.run
        is_ordinary = columns["variant"] == ORDINARY
        load_mw = columns["load_mw"][is_ordinary]
        self._sums[f"{run} intervals"] += 1
        for variant in (ORDINARY, *VARIANTS):
            lmp = columns["lmp"][columns["variant"] == variant]
            self._sums[f"{run} {variant} moved"] += int(np.abs(lmp - columns["lmp"][is_ordinary]).max() > 0.01)
            for hour in (int(columns["hour_ending"][0]), "all"):
                self._sums[f"{run} {variant} load {hour}"] += load_mw.sum()
                self._sums[f"{run} {variant} load cost {hour}"] += load_mw @ lmp

    def figures(self) -> Figures:
        figures = {
            f"{run} {name}": value for run in self._hours for name, value in self._scorecard.figures(run).items()
        }
        ahead, real = ({hour: of[1] / of[0] for hour, of in self._hours[run].items()} for run in ("DAM", "RTD"))
        price_gaps = np.array([ahead[hour] - real[hour] for hour in ahead if hour in real])
        charges = [charge for product in DESIGN_PRODUCT_SIGNS for charge in (f"dam_{product}", f"{product}_no_pay")]
        figures |= {
            "capacity_cost": sum(self._sums[f"paid {charge}"] for charge in charges),
            "price_gap": price_gaps.mean(),
            "price_gap_size": np.abs(price_gaps).mean(),
            "mip_gap": self._mip_gap,
        }
        return {name: float(value) for name, value in (figures | self._sums).items()}


def measured(replays: Sequence[Replay], cache: Path, jobs: int) -> dict[Replay, Figures]:
    """Return each replay's figures, and clear only those that the cache lacks."""
    cache.mkdir(parents=True, exist_ok=True)
    missing = [replay for replay in replays if not replay.file(cache).exists()]
    with ProcessPoolExecutor(jobs) as pool:
        list(pool.map(_measure, missing, [cache] * len(missing)))
    return {replay: json.loads(replay.file(cache).read_text()) for replay in replays}


def _measure(replay: Replay, cache: Path) -> None:
    started_s, measures, market = time.process_time(), Measures(), Market(overrides=replay.overrides)
    for event in Nudge(replay.seed)(import_events(Options(replay.day, replay.days), Notes())):
        for block in (block for result in market.apply(event) for block in result.blocks):
            measures.add(block)
    for block in (block for result in market.finish() for block in result.blocks):
        measures.add(block)
    partial = replay.file(cache).with_suffix(".partial")
    partial.write_text(json.dumps(measures.figures() | {"cpu_s": time.process_time() - started_s}, indent=1))
    partial.replace(replay.file(cache))
