"""The fuel mix and demand that Today's Outlook serves, as series."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from streams.errors import InputError
from streams.sources.caiso.names import FUELS
from streams.sources.caiso.series import FIVE_MINUTES_S, Series, joined
from streams.sources.caiso.source_file import SourceFile
from streams.sources.caiso.totals import with_total
from streams.sources.notes import Notes
from streams.sources.outlook.cells import plain
from streams.sources.outlook.served import TIME, read_columns

FUEL_MIX_COLUMNS = (TIME, "Solar", "Wind", "Nuclear")
DEMAND_MARKS = ("Current demand", "Net demand", "Hour ahead forecast", "Hour-ahead forecast")

_FUELS = {plain(fuel): fuel for fuel in FUELS}
_DEMANDS = {
    "current demand": "demand",
    "demand": "demand",
    "net demand": "net_demand",
    "hour ahead forecast": "hour_ahead",
    "day ahead forecast": "day_ahead",
    "day ahead net forecast": "day_ahead_net",
}


def parse_fuel_mix(data: bytes, day: date, notes: Notes | None = None, label: str = "fuelsource.csv") -> Series:
    """The bytes of `fuelsource.csv` as MW of `names.FUELS` and their `total`. A blank cell is NaN."""
    return with_total(_parse(SourceFile(Path(label), data), day, _FUELS, notes or Notes()))


def parse_demand(data: bytes, day: date, notes: Notes | None = None, label: str = "demand.csv") -> Series:
    """The bytes of `demand.csv` or `netdemand.csv`.

    Its columns are those that the file has of `demand`, `net_demand`, `hour_ahead`, `day_ahead` and `day_ahead_net`.
    """
    return _parse(SourceFile(Path(label), data), day, _DEMANDS, notes or Notes())


def _parse(file: SourceFile, day: date, names: Mapping[str, str], notes: Notes) -> Series:
    if file.head.lstrip().startswith("<"):
        raise InputError(f"{file.path}: is a web page, not a table of Today's Outlook")
    readings = read_columns(file.table([TIME], notes), day, lambda column: names.get(plain(column)), notes)
    if not readings:
        raise InputError(f"{file.path}: has none of the columns {', '.join(names)}")
    return joined(
        [
            Series(FIVE_MINUTES_S * np.array(list(mw), dtype=np.int64), {name: np.array(list(mw.values()))})
            for name, mw in readings.items()
        ]
    )
