"""The result tables in Arrow: schemas derived from the row models, and blocks as record batches."""

from collections.abc import Sequence
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import AwareDatetime, BaseModel

from schemas.results import TABLES, Block, Reject

REJECTS = "rejects"
TIME = pa.timestamp("us", "UTC")
_TYPES = {
    str: pa.string(),
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    date: pa.date32(),
    AwareDatetime: TIME,
}


def _arrow_type(annotation: Any) -> pa.DataType:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return _TYPES[type(arguments[0])]
    if origin in (Annotated, Union, UnionType):
        return _arrow_type(next(argument for argument in arguments if argument is not NoneType))
    return _TYPES[annotation]


def _schema(model: type[BaseModel]) -> pa.Schema:
    return pa.schema([(name, _arrow_type(field.annotation)) for name, field in model.model_fields.items()])


SCHEMAS: dict[str, pa.Schema] = {name: _schema(model) for name, model in TABLES.items()} | {REJECTS: _schema(Reject)}


def batch_of_blocks(blocks: Sequence[Block]) -> pa.RecordBatch:
    """The rows of one table's blocks, in order."""
    schema = SCHEMAS[blocks[0].table]
    block_of_row = pa.array(np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]))
    per_block = {
        "market": pa.array([block.market for block in blocks], pa.string()),
        "run": pa.array([block.run for block in blocks], pa.string()),
        "run_at": _array(np.array([block.run_at_s for block in blocks]), TIME),
    }
    arrays = [
        per_block[field.name].take(block_of_row)
        if field.name in per_block
        else _array(np.concatenate([block.columns[field.name] for block in blocks]), field.type)
        for field in schema
    ]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def batch_of_rejects(rejects: Sequence[Reject]) -> pa.RecordBatch:
    return pa.RecordBatch.from_pylist([reject.model_dump() for reject in rejects], schema=SCHEMAS[REJECTS])


def _array(values: NDArray[Any], kind: pa.DataType) -> pa.Array:
    if kind == TIME:
        missing = np.isnan(values) if values.dtype.kind == "f" else None
        return pa.array(np.nan_to_num(values).astype(np.int64) * 1_000_000, kind, mask=missing)
    if kind == pa.float64():
        values = values.astype(np.float64, copy=False) + 0.0  # turns -0.0 into 0.0
    return pa.array(values, kind, from_pandas=True)  # NaN becomes null
