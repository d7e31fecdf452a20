"""Tells OASIS's replies apart, and reads the three hubs' prices from them."""

from collections.abc import Sequence

import numpy as np

from streams.sources.caiso.names import COMPONENTS, HUB_NODES, STEP_S, price_column
from streams.sources.caiso.series import Series, joined
from streams.sources.caiso.source_file import SourceFile
from streams.sources.notes import Notes
from streams.sources.oasis.errors import UnknownReportError
from streams.sources.oasis.importer import is_price
from streams.sources.oasis.prices import Prices
from streams.sources.oasis.records import records


def kind_of(file: SourceFile) -> str | None:
    """`oasis_gas`, `oasis_prices` or None. A reply that holds an error raises it."""
    head = file.head.casefold()
    if "gmt" not in head and not head.lstrip().startswith("<"):
        return None
    try:
        first = next(records(str(file.path), file.data(), Notes()), None)
    except UnknownReportError:
        return None
    if first is None:
        return None
    if "FUEL_REGION_ID" in first.fields or first.code("REPORT") == "PRC_FUEL":
        return "oasis_gas"
    return "oasis_prices" if is_price(first) else None


def read_hub_prices(files: Sequence[SourceFile], notes: Notes) -> dict[str, Series]:
    """The prices of DAM, FMM and RTD. Other nodes and runs are passed over."""
    prices = Prices()
    for file in files:
        for record in records(str(file.path), file.data(), notes):
            if record.code("NODE", "NODE_ID", "RESOURCE_NAME") in HUB_NODES.values():
                prices.add(record)
    return {
        run: joined([_column(prices, run, hub, component) for hub in HUB_NODES for component in COMPONENTS])
        for run in STEP_S
    }


def _column(prices: Prices, run: str, hub: str, component: str) -> Series:
    by_start = {
        when.start_s: price for when, price in prices.of_node(HUB_NODES[hub], component).items() if when.run == run
    }
    columns = {price_column(hub, component): np.array(list(by_start.values()))} if by_start else {}
    return Series(np.array(list(by_start), dtype=np.int64), columns)
