"""Load at each bus, and how long a horizon its forecasts cover."""

import numpy as np

from clearing.book.book import Book
from clearing.book.series import Series, means_of
from clearing.core.alerts import listed
from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import DAY_S, Horizon
from clearing.network.grid import Grid


class NoForecastError(Exception):
    """The load of the binding interval is not known."""

    def __init__(self, lacking: list[str]) -> None:
        super().__init__(f"no load forecast for {listed(lacking)}" if lacking else "no load forecast")


def gather_load(book: Book, grid: Grid, horizon: Horizon) -> tuple[Horizon, Floats]:
    """The horizon cut to the first unbroken stretch that forecasts cover, and load `[bus, interval]` over it.

    A series that has begun must go on: counting a lapsed one as zero would give wrong prices. A binding interval may
    be covered in part, an advisory one only in full.
    """
    is_binding = np.arange(horizon.intervals) < horizon.binding_intervals.stop
    load_mw = np.zeros((len(grid.buses), horizon.intervals))
    any_known = np.zeros(horizon.intervals, dtype=bool)
    lapsed: dict[str, Flags] = {}
    for subject, position in (("area", grid.area_position), ("bus", grid.bus_position)):
        series = {name: one for name, one in book.forecasts[subject].items() if name in position}
        if not series:
            continue
        names, places = list(series), [position[name] for name in series]
        mw, covered = means_of(series.values(), horizon.edges_s)
        known = (covered > 1 - 1e-9) | (is_binding & (covered > 0))
        any_known |= known.any(axis=0)
        for row in np.flatnonzero(~known.all(axis=1)).tolist():
            lapsed[f"{subject} {names[row]}"] = ~known[row] & _has_begun(series[names[row]], known[row], horizon)
        placed_mw = np.zeros((len(position), horizon.intervals))
        placed_mw[places] = np.where(covered > 0, mw, 0.0)
        load_mw += placed_mw if subject == "bus" else grid.load_share[:, None] * placed_mw[grid.area_of_bus]
    usable = any_known & ~np.any([np.zeros_like(any_known), *lapsed.values()], axis=0)
    first = int(usable.argmax())
    stop = first + int(np.append(usable[first:], False).argmin())
    if stop <= max(first, horizon.buffer) or first >= horizon.binding_intervals.stop:
        raise NoForecastError([name for name, gaps in lapsed.items() if gaps[horizon.buffer]])
    return horizon.cut(first, stop), load_mw[:, first:stop]


def _has_begun(series: Series, known: Flags, horizon: Horizon) -> Flags:
    """Whether a series of forecasts is in use. One that ended over a day ago counts as retired."""
    latest = series.latest_before(horizon.start_s)
    return np.logical_or.accumulate(known) | (latest is not None and latest[1] > horizon.start_s - DAY_S)
