"""Blocks of rows, with the columns that every table has."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, Ints, texts
from clearing.core.horizon import Horizon, trade_hour
from schemas.base import PricedRun
from schemas.results import TABLES, Block
from schemas.settings import Settings, time_zone

DECIMALS = 6
_COLUMNS = {table: tuple(model.model_fields) for table, model in TABLES.items()}


def rounded(values: ArrayLike) -> Floats:
    """Without the solver's noise, and with no negative zero."""
    return np.asarray(values, dtype=float).round(DECIMALS) + 0.0


@lru_cache(maxsize=8)
def _trade_hours(starts_s: tuple[int, ...], zone: tzinfo) -> tuple[NDArray[Any], Ints]:
    """A run's tables share their intervals."""
    hours = [trade_hour(start_s, zone) for start_s in starts_s]
    return np.array([day for day, _ in hours], "datetime64[D]"), np.array([hour for _, hour in hours], np.int64)


class Blocks:
    """Makes the blocks of one run."""

    def __init__(self, market: str, run: PricedRun, run_at_s: int, settings: Settings) -> None:
        self._market, self._run, self._run_at_s, self._settings = market, run, run_at_s, settings
        self._zone = time_zone(settings.timezone)

    @property
    def market(self) -> str:
        return self._market

    def at(self, table: str, starts_s: Sequence[int] | Ints, **columns: Any) -> Block:
        """Rows at these interval starts, one each."""
        distinct_s, which = np.unique(np.asarray(starts_s, dtype=np.int64), return_inverse=True)
        return self._block(table, distinct_s, which, columns)

    def _block(self, table: str, distinct_s: Ints, which: Ints, columns: Mapping[str, Any]) -> Block:
        days, hours = _trade_hours(tuple(distinct_s.tolist()), self._zone)
        given = {"interval_start": distinct_s[which], "trade_date": days[which], "hour_ending": hours[which]}
        for name, values in columns.items():
            array = np.asarray(values)
            given[name] = rounded(array) if array.dtype == float else array
        ordered = {name: given[name] for name in _COLUMNS[table] if name in given}
        return Block(table, self._market, self._run, self._run_at_s, ordered)

    def published(self, horizon: Horizon) -> range:
        """Return the intervals to publish. The buffer interval is left out, since the run before published it."""
        return range(horizon.buffer, horizon.intervals) if self._settings.output.advisory else horizon.binding_intervals

    def sparse(self, table: str, horizon: Horizon, interval: Ints, **columns: NDArray[Any]) -> Block:
        """Rows in any order, each with its interval."""
        published = self.published(horizon)
        order = np.argsort(interval, kind="stable")
        order = order[(interval[order] >= published.start) & (interval[order] < published.stop)]
        is_binding = interval[order] < horizon.binding_intervals.stop
        kept = {name: values[order] for name, values in columns.items()}
        return self._block(table, horizon.edges_s, interval[order], kept | {"binding": is_binding})

    def dense(self, table: str, horizon: Horizon, **columns: NDArray[Any]) -> Block:
        """A row for every item and interval, from arrays that are `[item]` or `[item, interval]`."""
        published = self.published(horizon)
        shown = slice(published.start, published.stop)
        flat = {
            name: np.tile(values, len(published)) if values.ndim == 1 else values.T[shown].flatten()
            for name, values in columns.items()
        }
        interval = np.arange(shown.start, shown.stop).repeat(len(next(iter(columns.values()))))
        is_binding = interval < horizon.binding_intervals.stop
        return self._block(table, horizon.edges_s, interval, flat | {"binding": is_binding})

    def alerts(self, alerts: list[Alert]) -> Block:
        alerts = sorted(alerts, key=lambda alert: alert.interval_start_s)
        words = {
            name: texts(getattr(alert, name) for alert in alerts) for name in ("kind", "severity", "subject", "message")
        }
        mw = np.array([alert.mw for alert in alerts], dtype=float)
        return self.at("alerts", [alert.interval_start_s for alert in alerts], mw=mw, **words)

    def run(self, horizon: Horizon, status: str, objective: float = np.nan, gap: float = np.nan) -> Block:
        outcome = {"status": texts([status]), "objective": [objective], "gap": [gap]}
        extent = {"intervals": [horizon.intervals], "step_min": [horizon.step_s // 60]}
        zone = texts([self._settings.timezone])
        return self.at("runs", [horizon.binding_start_s], **outcome, **extent, timezone=zone)
