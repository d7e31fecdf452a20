"""One run's rows, laid out as arrays once none is missing or doubled."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from flexreplay.auditing.facts import Array, Facts
from flexreplay.auditing.tolerances import TOLERANCE_MW
from flexreplay.auditing.verdict import Audit, Breach

Columns = dict[str, Array]
_KEYS = {
    "ramp": ("area", "direction"),
    "constraints": ("constraint", "scenario"),
    "trades": ("party", "kind", "bus", "area"),
    "capacity_awards": ("resource", "product"),
    "capacity_prices": ("area", "product"),
}
_AWARD_COLUMNS = ("mw", "fru_mw", "frd_mw", "movement_mw", "bid_cost", "stored_mwh", "configuration")


class Run:
    """Arrays are `[bus or resource, interval]`, in the order of `buses` and `names`."""

    def __init__(self, audit: Audit, facts: Facts, key: tuple[str, str, int], tables: dict[str, Columns]) -> None:
        self.audit, self.facts, self.tables = audit, facts, tables
        self.market, self.kind, self.at_s = key
        self.step_s = {"RTD": 300, "FMM": 900}.get(self.kind) or facts.settings.day_ahead.step_s
        self.buses = [bus.id for bus in facts.network.buses] if facts.network else []
        self.names, self.resources = list(facts.resources), list(facts.resources.values())
        self.position = {name: row for row, name in enumerate(self.names)}
        self.bus_position = {name: position for position, name in enumerate(self.buses)}
        self.edges_s: Array = np.zeros(1)
        self.binding = 0
        self.prices: Columns = {}
        self.awards: Columns = {}

    def rows(self, table: str, *columns: str) -> list[tuple[Any, ...]]:
        if table not in self.tables:
            return []
        return list(zip(*(self.tables[table][name].tolist() for name in columns), strict=True))

    def by_resource(self, table: str, **where: str) -> Array:
        """Add up the `mw` of the alerts or capacity awards that match, `[resource, interval]`."""
        total_mw = np.zeros(self.awards["mw"].shape)
        if columns := self.tables.get(table):
            matches = np.all([columns["mw"] > 0, *(columns[name] == value for name, value in where.items())], axis=0)
            names = columns["subject" if table == "alerts" else "resource"][matches].tolist()
            intervals = (columns["interval_start"][matches] - int(self.edges_s[0])) // self.step_s
            for name, t, mw in zip(names, intervals.tolist(), columns["mw"][matches].tolist(), strict=True):
                if name in self.position and 0 <= t < len(self.edges_s) - 1:
                    total_mw[self.position[name], t] += mw
        return total_mw

    def breach(self, check: str, table: str, start_s: float, subject: str, size: float, unit: str, why: str) -> None:
        place = self.market, self.kind, self.at_s, int(start_s)
        self.audit.add(Breach(check, table, *place, subject, float(size), unit, why))

    def require(
        self,
        check: str,
        table: str,
        subjects: Sequence[str],
        excess: Array,
        why: str,
        *,
        where: Array | bool = True,
        unit: str = "MW",
        tolerance: Array | float = TOLERANCE_MW,
        first: int = 0,
    ) -> None:
        """Each `excess[subject, interval]` above the tolerance is a breach. Intervals count from `first`."""
        where = np.broadcast_to(where, excess.shape)
        self.audit.checked[check] += int(where.sum())
        for row, t in np.argwhere(where & (excess > tolerance)).tolist():
            self.breach(check, table, self.edges_s[first + t], subjects[row], excess[row, t], unit, why)

    def lay_out(self, start_s: int, intervals: int) -> bool:
        """Whether prices and awards are whole, so that the other checks can go on."""
        before = self.audit.breach_counts["rows"]
        is_advisory_kept = self.facts.settings.output.advisory
        prices = self.tables.get("prices")
        shown = len(np.unique(prices["interval_start"])) if prices else 1
        self.binding = 1
        if self.kind == "DAM" and prices:
            self.binding = len(np.unique(prices["interval_start"][prices["binding"]]))
        # FMM's count includes its buffer, if it had one.
        count = max(intervals - (self.kind == "FMM" and shown < intervals), 1) if is_advisory_kept else self.binding
        self.edges_s = start_s + np.arange(count + 1) * float(self.step_s)
        self.prices = self.dense("prices", "bus", self.buses)
        self.awards = self.dense("awards", "resource", self.names)
        is_whole = self.audit.breach_counts["rows"] == before
        for table, key in _KEYS.items():
            for (at_s, *subject), times in Counter(self.rows(table, "interval_start", *key)).items():
                self.audit.checked["rows"] += 1
                if times > 1:
                    self.breach("rows", table, at_s, " ".join(filter(None, subject)), times - 1, "rows", "doubled")
        if self.facts.network and self.kind != "DAM" and self.facts.settings.frp.design != "none":
            areas = [*sorted({bus.area for bus in self.facts.network.buses}), "SYSTEM"]
            found = set(self.rows("ramp", "interval_start", "area", "direction"))
            for way in ("up", "down"):
                lacks = [[(at_s, area, way) not in found for at_s in self.edges_s[:-1].tolist()] for area in areas]
                self.require("rows", "ramp", areas, np.array(lacks), f"missing for {way}", unit="rows")
        return is_whole

    def dense(self, table: str, subject: str, names: list[str]) -> Columns:
        """Lay out a table that has a row for each of `names` in each interval. Any other row is a breach."""
        counts = np.zeros((len(names), len(self.edges_s) - 1))
        dense: Columns = {name: counts.copy() for name in _AWARD_COLUMNS}
        dense["online"] = counts > 0
        if columns := self.tables.get(table):
            position = {name: row for row, name in enumerate(names)}
            row = np.array([position.get(name, -1) for name in columns[subject].tolist()])
            t, rest_s = np.divmod(columns["interval_start"] - int(self.edges_s[0]), self.step_s)
            fits = (row >= 0) & (rest_s == 0) & (t >= 0) & (t < counts.shape[1])
            for index in np.flatnonzero(~fits | (columns["binding"] != (t < self.binding))):
                why = "has the wrong `binding`" if fits[index] else "is not in the log, or not in the run's horizon"
                self.breach("rows", table, columns["interval_start"][index], columns[subject][index], 1, "rows", why)
            cells = row[fits], t[fits]
            np.add.at(counts, cells, 1)
            for name, values in columns.items():
                dense[name] = np.zeros(counts.shape, values.dtype)
                dense[name][cells] = values[fits]
        self.require("rows", table, names, 1 - counts, "missing", unit="rows")
        self.require("rows", table, names, counts - 1, "doubled", unit="rows")
        return dense
