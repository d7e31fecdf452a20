"""Result blocks made by hand, for testing what reads them."""

import numpy as np
import pyarrow as pa

from schemas.results import Block
from streams.tables.arrow import SCHEMAS, TIME
from tests.support import T0

T0_S = int(T0.timestamp())
_DEFAULTS = {
    pa.string(): np.array("", object),
    pa.bool_(): np.array(True),
    pa.int64(): np.array(1),
    pa.float64(): np.array(0.0),
    pa.date32(): np.array("2024-07-09", "datetime64[D]"),
    TIME: np.array(T0_S),
}


def block(table, market="main", run="RTD", run_at_s=T0_S - 450, **given):
    """A single value stands for every row, and a column that is not given is zero, empty or true."""
    fields = list(SCHEMAS[table])[3:]
    assert given.keys() <= {field.name for field in fields}
    arrays = [
        np.atleast_1d(np.array(given.get(field.name, _DEFAULTS[field.type]), _DEFAULTS[field.type].dtype))
        for field in fields
    ]
    columns = {field.name: array for field, array in zip(fields, np.broadcast_arrays(*arrays), strict=True)}
    return Block(table, market, run, run_at_s, columns)
