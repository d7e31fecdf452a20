"""A `Result` as bytes and back, exactly. Unlike a pickle, they are safe to read from a folder that others can write."""

from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.results import Block, Result
from streams.tables.formats import with_added_columns


def dump_result(result: Result) -> bytes:
    """Return one line of JSON with the text columns, followed by the raw bytes of the numeric columns."""
    buffers: list[bytes] = []

    def described(values: NDArray[Any]) -> dict[str, Any]:
        if values.dtype == object:
            return {"values": values.tolist()}
        buffers.append(values.tobytes())
        return {"dtype": values.dtype.str, "count": len(values)}

    blocks = [
        vars(block) | {"columns": {name: described(values) for name, values in block.columns.items()}}
        for block in result.blocks
    ]
    header = orjson.dumps(vars(result) | {"blocks": blocks}, option=orjson.OPT_SERIALIZE_NUMPY)
    return b"".join([header, b"\n", *buffers])


def load_result(data: bytes) -> Result:
    line, _, buffers = data.partition(b"\n")
    header, offset = orjson.loads(line), 0

    def column(described: dict[str, Any]) -> NDArray[Any]:
        nonlocal offset
        if "values" in described:
            return np.array(described["values"], dtype=object)
        values: NDArray[Any] = np.frombuffer(buffers, described["dtype"], described["count"], offset).copy()
        offset += values.nbytes
        return values

    blocks = [
        Block(**block | {"columns": {name: column(described) for name, described in block["columns"].items()}})
        for block in header["blocks"]
    ]
    return Result(**header | {"blocks": [with_added_columns(block, blocks) for block in blocks]})
