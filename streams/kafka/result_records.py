"""Result blocks as Kafka records: one interval of one run, by columns, in plain JSON."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from functools import cache, lru_cache
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any, get_args

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import AwareDatetime

from schemas.base import rfc3339
from schemas.results import TABLES, Block, HorizonRow
from streams.errors import RunError
from streams.kafka.client.records import SPLIT_BYTES
from streams.tables.formats import is_added, with_added_columns

_OF_THE_BLOCK = ("market", "run", "run_at")
_OF_THE_INTERVAL = HorizonRow.model_fields.keys() - set(_OF_THE_BLOCK)
_DTYPES: dict[Any, str] = {AwareDatetime: "time", date: "datetime64[D]", bool: "bool", int: "int64", float: "float64"}
_head = itemgetter(*_OF_THE_BLOCK)
_time_text = lru_cache(maxsize=1024)(rfc3339)


@cache
def _dtypes(table: str) -> dict[str, str]:
    return {
        name: next((_DTYPES[kind] for kind in (field.annotation, *get_args(field.annotation)) if kind in _DTYPES), "O")
        for name, field in TABLES[table].model_fields.items()
        if name not in _OF_THE_BLOCK
    }


def encode(block: Block) -> Iterator[bytes]:
    """What all rows of an interval share is a single value, and every other column a list."""
    columns = {name: _plain(block.columns[name], dtype) for name, dtype in _dtypes(block.table).items()}
    changes = np.zeros(len(block) - 1, bool)
    for name in _OF_THE_INTERVAL & columns.keys():
        changes |= block.columns[name][1:] != block.columns[name][:-1]
    head = {"market": block.market, "run": block.run, "run_at": _time_text(block.run_at_s)}
    for first, end in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(block)]):
        yield from _records(head, columns, first, end)


def _records(head: dict[str, str], columns: dict[str, list[Any]], first: int, end: int) -> Iterator[bytes]:
    rows = {name: values[first] if name in _OF_THE_INTERVAL else values[first:end] for name, values in columns.items()}
    record = orjson.dumps(head | rows, option=orjson.OPT_SERIALIZE_NUMPY)
    if len(record) <= SPLIT_BYTES:
        yield record
    elif end - first == 1:  # the broker would refuse it at every restart, and with it all the partition's markets
        raise RunError(f"one row of results takes {len(record):,} bytes; the limit is {SPLIT_BYTES:,}")
    else:
        middle = (first + end) // 2
        yield from _records(head, columns, first, middle)
        yield from _records(head, columns, middle, end)


def _plain(column: NDArray[Any], dtype: str) -> list[Any]:
    return list(map(_time_text, column.tolist())) if dtype == "time" else column.astype(dtype, copy=False).tolist()


def decode(table: str, record: bytes) -> Block:
    return _block(table, [orjson.loads(record)])


def decode_all(table: str, records: Iterable[bytes]) -> Iterator[Block]:
    """The same rows as `decode` gives, much sooner: the neighbouring records of a run make one block."""
    for _, intervals in groupby(map(orjson.loads, records), lambda data: (_head(data), data.keys())):
        yield _block(table, list(intervals))


def _block(table: str, intervals: list[dict[str, Any]]) -> Block:
    first = intervals[0]
    listed = next(name for name, values in first.items() if isinstance(values, list))
    rows = [len(data[listed]) for data in intervals]
    columns = {}
    for name, dtype in _dtypes(table).items():
        if name not in first and is_added(table, name):
            continue
        cells = [data[name] for data in intervals]
        values = cells if name in _OF_THE_INTERVAL else list(chain.from_iterable(cells))
        column = np.array(list(map(_seconds, values)), "int64") if dtype == "time" else np.array(values, dtype)
        columns[name] = column.repeat(rows) if name in _OF_THE_INTERVAL else column
    return with_added_columns(Block(table, first["market"], first["run"], _seconds(first["run_at"]), columns))


@lru_cache(maxsize=1024)
def _seconds(text: str) -> int:
    return int(datetime.fromisoformat(text).timestamp())
