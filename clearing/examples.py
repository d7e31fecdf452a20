"""Tiny markets for the worked examples in the rules' docstrings. Times are in minutes from the first interval.

>>> result = clear(unit("A", 100, bid=20), unit("B", 100, bid=30), load(150), fmm={"enabled": False})
>>> result("awards", "mw", "resource"), result("prices", "lmp")
({'A': 100.0, 'B': 50.0}, [30.0])
"""

from datetime import UTC, datetime, timedelta
from typing import Any

from clearing.market import Market
from schemas.codec import apply_order, parse_event
from schemas.results import Block

Events = list[dict[str, Any]]
_FIRST_INTERVAL = datetime(2024, 7, 10, 19, tzinfo=UTC)
_LONG_BEFORE_MIN = -3 * 1440
_TIME_FIELDS = ("at", "start", "end", "since")
_BID_FIELDS = ("min_load_cost", "startup_cost", "hot_startup_costs", "self_schedule_mw")


def event(type_: str, /, **fields: Any) -> Events:
    """Any event, known long before the first run unless `at` says otherwise."""
    data: dict[str, Any] = {"type": type_, "at": _LONG_BEFORE_MIN} | fields
    return [data | {key: _time(data[key]) for key in _TIME_FIELDS if key in data}]


def unit(name: str, pmax_mw: float, bid: float, bus: str = "A", mw: float | None = None, **fields: Any) -> Events:
    """A resource that bids its whole range at one price. `mw` is its measured output before the first run."""
    costs = {key: fields.pop(key) for key in _BID_FIELDS if key in fields}
    return [
        *event("resource", id=name, bus=bus, pmax_mw=pmax_mw, **fields),
        *event("bid", resource=name, start=-1440, energy=[[pmax_mw, bid]], **costs),
        *(() if mw is None else event("telemetry", resource=name, mw=mw)),
    ]


def load(*mw: float, bus: str = "A", step_min: int = 5) -> Events:
    return event("forecast", bus=bus, start=0, step_min=step_min, mw=list(mw))


class Published:
    """Call it with a table and a column for that column's binding values, in order of time."""

    def __init__(self, blocks: list[Block]) -> None:
        self._blocks = blocks

    def __call__(self, table: str, column: str, by: str | None = None, **where: Any) -> Any:
        """With `by`, the first interval's values by that column. `where` picks rows, as in `resource="A"`."""
        rows: list[dict[str, Any]] = [
            row
            for block in self._blocks
            if block.table == table
            for values in zip(*(values.tolist() for values in block.columns.values()), strict=True)
            if (row := dict(zip(block.columns, values, strict=True), run=block.run)).get("binding", True)
            and all(row[name] == value for name, value in where.items())
        ]
        values = [round(row[column], 2) if isinstance(row[column], float) else row[column] for row in rows]
        if by is None:
            return values
        first_s = min(row["interval_start"] for row in rows)
        return {row[by]: value for row, value in zip(rows, values, strict=True) if row["interval_start"] == first_s}


def clear(*facts: Events, **settings: Any) -> Published:
    """Replay these events under these settings. Without a network there is one bus, A."""
    given = [data for events in facts for data in events]
    if not any(data["type"] == "network" for data in given):
        given += event("network", buses=[{"id": "A"}])
    market = Market(overrides=settings)
    results = [result for one in sorted(map(parse_event, given), key=apply_order) for result in market.apply(one)]
    return Published([block for result in (*results, *market.finish()) for block in result.blocks])


def _time(minutes: float) -> str:
    return (_FIRST_INTERVAL + timedelta(minutes=minutes)).isoformat()
