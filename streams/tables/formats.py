"""The format of the result tables. It may gain tables and columns, which earlier results lack."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from schemas.results import Block
from schemas.row import Row
from streams.tables.arrow import SCHEMAS
from streams.tables.older_steps import inferred_step_min

RESULTS_FORMAT = 2
"""Raise it in each release that adds a table or a column."""

# Never edit this: it is how a column that was added since is told from one that a file has lost.
_FORMAT_1 = {
    "prices": (
        "market run run_at interval_start trade_date hour_ending binding bus area lmp energy congestion loss "
        "fru_price frd_price load_mw"
    ),
    "awards": (
        "market run run_at interval_start trade_date hour_ending binding resource online mw movement_mw fru_mw "
        "frd_mw bid_cost stored_mwh configuration"
    ),
    "ramp": (
        "market run run_at interval_start trade_date hour_ending binding area direction requirement_mw "
        "effective_mw minimum_mw procured_mw relaxed_mw stranded_mw price zero_price_cause"
    ),
    "constraints": (
        "market run run_at interval_start trade_date hour_ending binding constraint scenario flow_mw limit_mw "
        "shadow_price"
    ),
    "deployment": (
        "market run run_at interval_start trade_date hour_ending resource direction area resource_class awarded_mw "
        "deployed_mw unneeded_mw congestion_mw economics_mw resource_mw"
    ),
    "sufficiency": (
        "market run run_at interval_start trade_date hour_ending area direction passed capability_mw needed_mw "
        "demand_change_mw requirement_mw capacity_margin_mw base_transfer_mw transfer_cap_mw"
    ),
    "alerts": "market run run_at interval_start trade_date hour_ending kind severity subject mw message",
    "runs": "market run run_at interval_start trade_date hour_ending status objective gap intervals",
    "capacity_awards": "market run run_at interval_start trade_date hour_ending binding resource product mw price",
    "capacity_prices": (
        "market run run_at interval_start trade_date hour_ending binding area product requirement_mw procured_mw "
        "short_mw price"
    ),
    "fast_start_prices": (
        "market run run_at interval_start trade_date hour_ending variant bus lmp fru_price frd_price load_mw"
    ),
    "trades": (
        "market run run_at interval_start trade_date hour_ending binding party coordinator kind bus area bid_mw mw "
        "price"
    ),
    "day_ahead_sufficiency": (
        "market run run_at interval_start trade_date hour_ending binding area direction forecast_mw need_mw "
        "capacity_mw base_import_mw short_mw passed limit_mw"
    ),
    "settlement": "market run run_at interval_start trade_date hour_ending party coordinator charge amount mwh price",
    "divergence": (
        "market run run_at interval_start trade_date hour_ending location lmp published_lmp error compared_with "
        "revision replaced_lmp first_of_interval stays_apart"
    ),
    "rejects": "source position field reason event",
}
FIRST_COLUMNS = {table: names.split() for table, names in _FORMAT_1.items()}
"""The tables and columns that results of every format have."""


def is_added(table: str, column: str) -> bool:
    """Whether the column came after the first format, so that it is null in the rows of earlier releases."""
    return column not in FIRST_COLUMNS.get(table, Row.model_fields)


def with_added_columns(block: Block, others: Sequence[Block] = ()) -> Block:
    """Return a stored block with the columns that its table has gained since, which are null but for `step_min`.

    `others` are the blocks that were published with it.
    """
    if block.table == "runs" and "step_min" not in block.columns:
        key = block.market, block.run, block.run_at_s
        steps_min = [inferred_step_min(*key, intervals, others) for intervals in block.columns["intervals"]]
        block = replace(block, columns=block.columns | {"step_min": np.array(steps_min)})
    lacking = [
        field for field in SCHEMAS[block.table] if field.name not in block.columns and is_added(block.table, field.name)
    ]
    return replace(block, columns=block.columns | {field.name: _nulls(field.type, len(block)) for field in lacking})


def _nulls(kind: pa.DataType, count: int) -> NDArray[Any]:
    if kind in (pa.string(), pa.bool_()):
        return np.full(count, None)
    return np.full(count, np.datetime64("NaT", "D") if kind == pa.date32() else np.nan)
