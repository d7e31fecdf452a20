"""The real side of a score: CAISO's hub prices, fuel mix and gas prices. What the files lack has no row."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from flexreplay.scoring.terms import HUBS, STEP_S, whole_means
from streams.errors import InputError
from streams.sources.caiso.files import Records, read_files
from streams.sources.caiso.names import price_column
from streams.sources.caiso.series import FIVE_MINUTES_S, Floats, Series
from streams.sources.notes import Notes, listed

_FUELS = {"gas": "natural_gas", "batteries": "batteries", "imports": "imports", "hydro": "large_hydro"}


@dataclass(frozen=True)
class Real:
    prices: pl.DataFrame
    """`run`, `hub`, `start_s` and `lmp`."""
    supply: pl.DataFrame
    """`supply`, `start_s` and `mw`, by five minutes. One of the supplies is `net_load`."""
    gas: pl.DataFrame
    """`day` and `gas_price`."""

    def supply_by(self, step_s: int) -> pl.DataFrame:
        return whole_means(self.supply, ["supply"], "mw", pl.lit(FIVE_MINUTES_S), step_s)


def read_real(files: Sequence[Path], notes: list[str], fuel_region: str | None = None) -> Real:
    """Raises `InputError` if no file has a hub's price."""
    told = Notes()
    real = real_of(read_files(files, told, fuel_region=fuel_region))
    if real.prices.is_empty():
        raise InputError(f"{listed([str(file) for file in files], 5) or 'prices'}: no price of NP15, ZP26 or SP15")
    notes += [*told.assumed, *told.left_out]
    return real


def real_of(records: Records) -> Real:
    prices = [
        _known(series, "lmp", _column(series, price_column(hub)), run=run, hub=hub)
        for run, series in ((run, records.prices(run)) for run in STEP_S)
        for hub in HUBS.values()
    ]
    mix = records.fuel_mix
    supplies = {supply: _column(mix, fuel) for supply, fuel in _FUELS.items()}
    supplies["net_load"] = _column(mix, "total") - _column(mix, "wind") - _column(mix, "solar")
    is_gap = _column(mix, "total") <= 0  # a row of zeros stands for one that was not recorded
    supply = pl.concat(_known(mix, "mw", np.where(is_gap, np.nan, mw), supply=name) for name, mw in supplies.items())
    gas = pl.DataFrame(list(records.gas_prices.items()), {"day": pl.Date, "gas_price": pl.Float64}, orient="row")
    return Real(pl.concat(prices), supply, gas)


def _column(series: Series, name: str) -> Floats:
    return series.at(name, series.starts_s)


def _known(series: Series, name: str, values: Floats, **labels: str) -> pl.DataFrame:
    rows = pl.DataFrame({"start_s": series.starts_s, name: values}).filter(pl.col(name).is_finite())
    return rows.with_columns(**{column: pl.lit(label) for column, label in labels.items()})
