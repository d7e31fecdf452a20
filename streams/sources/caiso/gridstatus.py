"""gridstatus's fuel mix and hub prices as series."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from streams.sources.caiso.names import FUELS, HUB_NODES, STEP_S, price_column
from streams.sources.caiso.series import Series, joined
from streams.sources.caiso.source_file import SourceFile
from streams.sources.caiso.totals import with_total
from streams.sources.gridstatus import columns
from streams.sources.gridstatus.power import five_minute_mw
from streams.sources.gridstatus.prices import read_prices
from streams.sources.notes import Notes
from streams.sources.reading.local_time import PACIFIC
from streams.sources.reading.table import Table, folded

_KINDS = {"prices": "gridstatus_prices", "fuel mix": "gridstatus_fuel_mix"}
_HUB_BY_NAME = {name: hub for hub, node in HUB_NODES.items() for name in (hub, node)}


def kind_of(file: SourceFile) -> str | None:
    """`gridstatus_prices`, `gridstatus_fuel_mix` or None."""
    kind = next(filter(None, map(columns.kind_of_header, file.possible_headers)), None)
    if kind == "fuel mix" and file.has("Time") and not file.has("Interval Start"):
        kind = columns.kind_of(_table(file, Notes()))
    return _KINDS.get(kind or "")


def read_fuel_mix(file: SourceFile, notes: Notes) -> Series:
    fuels = {folded(fuel): fuel for fuel in FUELS}
    mw = five_minute_mw(_table(file, notes), list(fuels), PACIFIC, notes)
    return with_total(_series({fuels[field]: by_start for field, by_start in mw.items()}))


def read_hub_prices(files: Sequence[SourceFile], notes: Notes) -> dict[str, Series]:
    """The prices of DAM, FMM and RTD. Other nodes and runs are passed over."""
    prices: dict[str, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for file in files:
        table = _table(file, notes)
        found = list(read_prices(table, PACIFIC, notes, only=_HUB_BY_NAME))
        if not found:
            notes.left_out.append(f"{file.path}: has no price at {', '.join(HUB_NODES.values())}.")
        for interval, run, node, parts in found:
            for part, price in parts.items():
                by_start = prices[run][price_column(_HUB_BY_NAME[node.upper()], part)]
                if (earlier := by_start.setdefault(interval.start_s, price)) != price:
                    reason = f"is {price:g}, but an earlier row gave {node} {earlier:g} for that time"
                    raise interval.row.error(columns.column_of(table, part) or part, reason)
    return {run: _series(prices[run]) for run in STEP_S}


def _table(file: SourceFile, notes: Notes) -> Table:
    """Its header holds the names that showed its kind, which also tells the sheet of a workbook."""
    header = next(names for names in file.possible_headers if columns.kind_of_header(names))
    return file.table(sorted(filter(columns.is_heading, header)), notes)


def _series(by_column: Mapping[str, Mapping[int, float]]) -> Series:
    return joined(
        [
            Series(np.array(list(by_start), dtype=np.int64), {name: np.array(list(by_start.values()))})
            for name, by_start in by_column.items()
        ]
    )
