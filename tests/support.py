"""Terse builders for small logs, and a replay through `Market` to plain rows.

Every time, in builders and in rows, is in minutes from `T0`. Builders return JSON-ready dictionaries, and a log is any
nesting of them in lists:

    out = replay(rtd_only(), network(), unit("G", 100, 20), load([80]))
    assert out.lmp() == [20]
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import pytest

from schemas.codec import apply_order, parse_event
from schemas.events import Event
from schemas.results import TABLES, Block, Result
from schemas.settings import merged

T0 = datetime(2024, 7, 10, tzinfo=UTC)
"""17:00 on Tuesday 9 July in California."""

EARLY = -3 * 1440
"""When a fact is known unless `at` says otherwise: before any run, and before any bids close."""

Data = dict[str, Any]
_TIME_FIELDS = ("at", "start", "end", "since", "original_at")


def time(minutes: float) -> str:
    return (T0 + timedelta(minutes=minutes)).isoformat().replace("+00:00", "Z")


def minutes(moment: str | float) -> float:
    """From RFC 3339 text or POSIX seconds."""
    seconds = datetime.fromisoformat(moment).timestamp() if isinstance(moment, str) else moment
    return (seconds - T0.timestamp()) / 60


def near(expected: Any, tolerance: float = 0.005) -> Any:
    """Equal within half a cent, the most that breaking a tie may move a price."""
    return pytest.approx(expected, abs=tolerance)


def event(type_: str, /, **fields: Any) -> Data:
    """Any event. A field that is None is left out."""
    data = {"type": type_, "at": EARLY} | {key: value for key, value in fields.items() if value is not None}
    return data | {key: time(data[key]) for key in _TIME_FIELDS if isinstance(data.get(key), int | float)}


def rules(**settings: Any) -> Data:
    return event("rules", **settings)


def rtd_only(intervals: int = 1, **settings: Any) -> Data:
    return rules(**merged({"fmm.enabled": False, "rtd.intervals": intervals}, settings))


def fmm_only(intervals: int | str = 1, **settings: Any) -> Data:
    return rules(**merged({"rtd.enabled": False, "fmm.intervals": intervals}, settings))


def network(buses: Iterable[str | Data] = "A", *branches: Data, **fields: Any) -> Data:
    """`network("AB", line("AB", 100))` is two buses and a 100 MW line."""
    listed = [bus if isinstance(bus, dict) else {"id": bus} for bus in buses]
    return event("network", buses=listed, branches=list(branches), **fields)


def areas(names: Iterable[str], *branches: Data, **limits_mw: float) -> Data:
    """One bus per area, of the same name. `areas("AB", AB=10, BA=0)` lists a transfer each way."""
    transfers = [{"from": ends[0], "to": ends[1], "limit_mw": mw} for ends, mw in limits_mw.items()]
    return network([{"id": name, "area": name} for name in names], *branches, transfers=transfers)


def line(name: str, limit_mw: float | None = None, x: float = 0.1) -> Data:
    """A branch from the bus named by the first letter to that named by the second."""
    return {"id": name, "from": name[0], "to": name[1], "x": x} | ({} if limit_mw is None else {"limit_mw": limit_mw})


def dc_line(name: str, limit_mw: float, **fields: Any) -> Data:
    return {"id": name, "from": name[0], "to": name[1], "limit_mw": limit_mw, **fields}


def resource(name: str, pmax_mw: float, bus: str = "A", **fields: Any) -> Data:
    return event("resource", id=name, bus=bus, pmax_mw=pmax_mw, **fields)


def bid(name: str, energy: Sequence[Sequence[float]], start: float = EARLY + 180, **fields: Any) -> Data:
    return event("bid", resource=name, energy=[list(step) for step in energy], start=start, **fields)


def unit(
    name: str, pmax_mw: float, price: float | Sequence[Sequence[float]], bus: str = "A", **fields: Any
) -> list[Data]:
    """A resource and its bid, at one price or on a curve. `mw`, and `since`, add telemetry."""
    costs = {
        key: fields.pop(key, None) for key in ("min_load_cost", "startup_cost", "hot_startup_costs", "self_schedule_mw")
    }
    mw, since = fields.pop("mw", None), fields.pop("since", None)
    energy = price if isinstance(price, Sequence) else [[pmax_mw, price]]
    state = [] if mw is None else [telemetry(name, mw, since=since, at=EARLY if since is None else since)]
    return [resource(name, pmax_mw, bus, **fields), bid(name, energy, **costs), *state]


def forecast(mw: Iterable[float], step_min: float = 5, start: float = 0, **fields: Any) -> Data:
    return event("forecast", mw=list(mw), step_min=step_min, start=start, **fields)


def load(mw: Iterable[float], bus: str = "A", **fields: Any) -> Data:
    return forecast(mw, bus=bus, **fields)


def schedule(name: str, start: float = 0, end: float | None = None, **fields: Any) -> Data:
    return event("schedule", resource=name, start=start, end=end, **fields)


def requirement(mw: float, direction: str = "up", area: str = "SYSTEM", run: str = "RTD", **fields: Any) -> Data:
    return event("requirement", mw=mw, direction=direction, area=area, run=run, **{"start": 0} | fields)


def outage(start: float = 0, end: float | None = None, **fields: Any) -> Data:
    return event("outage", start=start, end=end, **{"id": "o1"} | fields)


def telemetry(name: str, mw: float, **fields: Any) -> Data:
    return event("telemetry", resource=name, mw=mw, **fields)


def clock(at: float) -> Data:
    return event("clock", at=at)


def flatten(*log: Any) -> Iterator[Any]:
    for item in log:
        if isinstance(item, list | tuple):
            yield from flatten(*item)
        else:
            yield item


def parse(*log: Any) -> list[Event]:
    """The log as events, in the order in which they apply."""
    return sorted((item if isinstance(item, Event) else parse_event(item) for item in flatten(*log)), key=apply_order)


def write_jsonl(path: Path, *log: Any) -> Path:
    path.write_text("".join(json.dumps(data) + "\n" for data in flatten(*log)), encoding="utf-8")
    return path


def block_rows(block: Block) -> list[Data]:
    """Plain Python values; a missing number is None."""
    shared = {"market": block.market, "run": block.run, "run_at": minutes(block.run_at_s)}
    columns = {name: values.tolist() for name, values in block.columns.items()}
    columns["interval_start"] = [minutes(start_s) for start_s in columns["interval_start"]]
    return [
        shared
        | {name: None if isinstance(v, float) and math.isnan(v) else v for name, v in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    ]


class Tables:
    """A replay's rows. Look-ups see binding rows only, unless they pass `binding=False`, or None for all."""

    def __init__(self, results: Iterable[Result]) -> None:
        self.results = list(results)
        self.tables: dict[str, list[Data]] = {name: [] for name in TABLES}
        for result in self.results:
            for block in result.blocks:
                self.tables[block.table] += block_rows(block)

    def rows(self, table: str, **where: Any) -> list[Data]:
        if "binding" in TABLES[table].model_fields:
            where = {"binding": True} | where
        wanted = {key: value for key, value in where.items() if value is not None}
        return [row for row in self.tables[table] if all(row[key] == value for key, value in wanted.items())]

    def one(self, table: str, **where: Any) -> Data:
        rows = self.rows(table, **where)
        assert len(rows) == 1, f"{len(rows)} rows of {table} match {where}"
        return rows[0]

    def column(self, table: str, name: str, **where: Any) -> list[Any]:
        return [row[name] for row in self.rows(table, **where)]

    def lmp(self, bus: str = "A", **where: Any) -> list[float]:
        return self.column("prices", "lmp", bus=bus, **where)

    def mw(self, name: str, **where: Any) -> list[float]:
        return self.column("awards", "mw", resource=name, **where)

    def online(self, name: str, **where: Any) -> list[bool]:
        return self.column("awards", "online", resource=name, **where)


def replay(*log: Any, overrides: Mapping[str, Any] | None = None, restart: bool = False) -> Tables:
    """Clear a whole log. With `restart`, the market is saved and restored after every event and every run."""
    from clearing.market import Market  # late, so that the builders alone load no solver

    market, results = Market(overrides=overrides), []
    for item in [*parse(*log), None]:
        while True:
            due = market.finish() if item is None else market.advance(item)
            if not restart:
                results += due
                break
            result = next(due, None)
            market = Market.restore(market.save())
            if result is None:
                break
            results.append(result)
        if item is not None:
            results += market.apply(item)
    return Tables(results)
