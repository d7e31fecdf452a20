"""Past forecast errors, from which the uncertainty requirements are estimated.

They come from `history` events, and from the runs themselves: the day-ahead market (DAM), the fifteen-minute market
(FMM) and real-time dispatch (RTD).
"""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import orjson

from clearing.core.arrays import Floats, pack, unpack
from clearing.core.horizon import DAY_S, FMM_STEP_S, RTD_STEP_S, Horizon
from clearing.network.grid import Grid
from schemas.base import SYSTEM
from schemas.events import History
from schemas.settings import Settings

FORECAST, ERROR = 0, 1
UNCLEARED = "uncleared"
"""Under this name, in place of a run's, is kept the net load that day-ahead runs left without physical supply."""
_SLOTS_A_DAY = DAY_S // RTD_STEP_S
_SAMPLE_SHAPE = (3, 2)  # load, wind and solar; forecast and error
_PART = "errors/"


class RunForecasts(Protocol):
    """What the history reads of a run's inputs."""

    @property
    def settings(self) -> Settings: ...
    @property
    def horizon(self) -> Horizon: ...
    @property
    def grid(self) -> Grid: ...
    @property
    def area_components_mw(self) -> Floats: ...


class ErrorHistory:
    """Five-minute samples by UTC day, run and area. NaN is no sample. Each day is one part of the saved state."""

    def __init__(self) -> None:
        self._days: dict[int, dict[tuple[str, str], Floats]] = {}
        self._first_advisory: list[tuple[str, int, dict[str, list[float]]]] = []
        self._saved: dict[int, bytes] = {}
        self._system: dict[int, dict[str, Floats]] = {}
        self.memo: dict[Any, Any] = {}
        """A place for what follows from the errors. It is never saved."""

    def __bool__(self) -> bool:
        return bool(self._days)

    def days(self) -> list[int]:
        """Return the UTC days that have samples, counted from 1 January 1970."""
        return sorted(self._days)

    def series(self) -> set[tuple[str, str]]:
        """Return each run and area that has samples."""
        return {key for series in self._days.values() for key in series}

    def add(self, history: History) -> None:
        samples = np.zeros((len(history.load.error_mw), *_SAMPLE_SHAPE))
        for component, series in enumerate((history.load, history.wind, history.solar)):
            if series is not None:
                samples[:, component, ERROR] = np.array(series.error_mw, dtype=float)
                samples[:, component, FORECAST] = np.array(series.forecast_mw or np.nan, dtype=float)
        self._write(history.run, history.area, int(history.start.timestamp()), samples)

    def observe(self, inputs: RunForecasts) -> None:
        """Note a run's first advisory forecast, and record an RTD run's binding one less those noted before."""
        horizon, components_mw = inputs.horizon, inputs.area_components_mw
        if horizon.run == "RTD" or not inputs.settings.rtd.enabled:
            self._meet_day_ahead(inputs)
        if horizon.run == "RTD":
            for run, start_s, by_area in self._first_advisory:
                if start_s <= horizon.start_s < start_s + (RTD_STEP_S if run == "RTD" else FMM_STEP_S):
                    for area, position in inputs.grid.area_position.items():
                        if area in by_area:
                            sample = np.stack((by_area[area], components_mw[:, position, 0] - by_area[area]), axis=1)
                            self._write(run, area, horizon.start_s, sample[None])
        self._first_advisory = [noted for noted in self._first_advisory if noted[1] + FMM_STEP_S > horizon.run_at_s]
        advisory = horizon.buffer + 1
        if advisory < horizon.intervals:
            by_area = dict(zip(inputs.grid.areas, components_mw[:, :, advisory].T.tolist(), strict=True))
            self._first_advisory.append((horizon.run, horizon.starts_s[advisory], by_area))

    def note_day_ahead(self, inputs: RunForecasts, uncleared_mw: Floats) -> None:
        """Keep a day-ahead run's forecasts, with no error until real time comes, and what it left uncleared by area."""
        horizon = inputs.horizon
        slots = horizon.step_s // RTD_STEP_S
        past = max(0, (horizon.run_at_s - horizon.start_s) // RTD_STEP_S + 1)  # these may have their errors already
        for area, position in inputs.grid.area_position.items():
            forecasts = _blank(horizon.binding)
            forecasts[..., FORECAST] = inputs.area_components_mw[:, position, : horizon.binding].T
            self._write("DAM", area, horizon.start_s + past * RTD_STEP_S, forecasts.repeat(slots, axis=0)[past:])
            uncleared = np.zeros_like(forecasts)
            uncleared[:, 0, ERROR] = uncleared_mw[position, : horizon.binding]
            self._write(UNCLEARED, area, horizon.start_s, uncleared.repeat(slots, axis=0))

    def _meet_day_ahead(self, inputs: RunForecasts) -> None:
        """Record the day-ahead error, which is a real-time run's binding forecast less the day-ahead one."""
        horizon = inputs.horizon
        start_s = horizon.binding_start_s
        for area, position in inputs.grid.area_position.items():
            if ("DAM", area) in self._days.get(start_s // DAY_S, ()):
                samples = self.samples("DAM", area, start_s, horizon.step_s // RTD_STEP_S).copy()
                if np.isfinite(samples[..., FORECAST]).all():
                    binding_mw = inputs.area_components_mw[:, position, horizon.buffer]
                    samples[..., ERROR] = binding_mw - samples[..., FORECAST]
                    self._write("DAM", area, start_s, samples)

    def samples(self, run: str, area: str, start_s: int, count: int) -> Floats:
        """Return `count` five-minute samples from this time, `[slot, component, forecast or error]`."""
        day, slot = divmod(start_s // RTD_STEP_S, _SLOTS_A_DAY)
        today = self._of_day(run, area, day, slice(slot, min(slot + count, _SLOTS_A_DAY)))
        if len(today) == count:
            return today
        return np.concatenate((today, self.samples(run, area, (day + 1) * DAY_S, count - len(today))))

    def _of_day(self, run: str, area: str, day: int, slots: slice) -> Floats:
        series = self._days.get(day, {})
        if area == SYSTEM and series:
            system = self._system.setdefault(day, {})
            if run not in system:
                system[run] = _system_samples(series, run)
            return system[run][slots]
        return series[run, area][slots] if (run, area) in series else _blank(slots.stop - slots.start)

    def _write(self, run: str, area: str, start_s: int, samples: Floats) -> None:
        day, slot = divmod(start_s // RTD_STEP_S, _SLOTS_A_DAY)
        while len(samples):
            series = self._days.setdefault(day, {})
            if (run, area) not in series:
                series[run, area] = _blank(_SLOTS_A_DAY)
            count = min(len(samples), _SLOTS_A_DAY - slot)
            series[run, area][slot : slot + count] = samples[:count]
            self._note_change(day)
            samples, day, slot = samples[count:], day + 1, 0

    def forget_before(self, time_s: float) -> None:
        for day in [day for day in self._days if day < math.floor(time_s / DAY_S)]:
            del self._days[day]
            self._note_change(day)

    def _note_change(self, day: int) -> None:
        self._saved.pop(day, None)
        self._system.pop(day, None)

    def save(self) -> dict[str, bytes]:
        for day in self._days.keys() - self._saved.keys():
            self._saved[day] = orjson.dumps([(*key, pack(self._days[day][key])) for key in sorted(self._days[day])])
        days = {f"{_PART}{day}": self._saved[day] for day in sorted(self._days)}
        return {"first-advisory": orjson.dumps(self._first_advisory), **days}

    @classmethod
    def restore(cls, parts: Mapping[str, bytes]) -> "ErrorHistory":
        history = cls()
        history._first_advisory = [tuple(noted) for noted in orjson.loads(parts["first-advisory"])]
        for name, content in parts.items():
            if name.startswith(_PART):
                history._days[int(name.removeprefix(_PART))] = {
                    (run, area): unpack(packed).reshape(-1, *_SAMPLE_SHAPE)
                    for run, area, packed in orjson.loads(content)
                }
        return history


def _system_samples(series: dict[tuple[str, str], Floats], run: str) -> Floats:
    """Return a day's samples for the system: its own where it has them, and otherwise the sum of its areas'."""
    own = series.get((run, SYSTEM), _blank(_SLOTS_A_DAY))
    areas = [series[key] for key in sorted(series) if key[0] == run and key[1] != SYSTEM]
    return np.where(np.isnan(own[..., ERROR:]), np.sum(areas, axis=0), own) if areas else own


def _blank(slots: int) -> Floats:
    return np.full((slots, *_SAMPLE_SHAPE), np.nan)
