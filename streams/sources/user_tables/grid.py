"""The network: as its tables give it, or a copper plate of the buses that other tables name."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from schemas.base import SYSTEM, suggestion
from schemas.events import Branch, Bus, DcLine, Network, Transfer
from streams.sources.case_times import DEFINED_AT
from streams.sources.user_tables.aggregates import read_aggregates
from streams.sources.user_tables.fleet import bus_of
from streams.sources.user_tables.records import Faults, Record

_LONGEST_NAME = 200  # a longer one is refused where its row is read


class Grid:
    def __init__(self, records: Mapping[str, Sequence[Record]], faults: Faults) -> None:
        """`records` are by kind of table."""
        self._faults, self._aggregate_records = faults, records.get("aggregates", ())
        self.is_listed = bool(records["buses"])
        self.buses: dict[str, Bus] = {}
        self._bus_records: dict[str, Record] = {}
        self._lines: dict[str, tuple[Record, Branch | DcLine]] = {}
        self._transfers: dict[str, tuple[Record, Transfer]] = {}
        for kind, read in (
            ("buses", self._read_bus),
            ("resources", self._read_resource),
            ("branches", partial(self._read_line, Branch)),
            ("dc_lines", partial(self._read_line, DcLine)),
            ("transfers", self._read_transfer),
        ):
            for record in records[kind]:
                with faults.gathered():
                    read(record)

    @property
    def areas(self) -> set[str]:
        return {bus.area for bus in self.buses.values()}

    @property
    def buses_unlike_areas(self) -> set[str]:
        """Without those that are the whole of an area of their own name, where either reading means the same."""
        shared_areas = {bus.area for bus in self.buses.values() if bus.id != bus.area}
        return {bus.id for bus in self.buses.values() if bus.id != bus.area or bus.area in shared_areas}

    def take_in_loads(self, areas: Sequence[str], buses: Sequence[str]) -> None:
        """Where no table lists the buses, a copper plate has room for any, and its one area takes the load's name."""
        if self.is_listed or self.areas != {"main"}:
            return
        names = [*self.buses, *([] if self._lines else buses)]
        area = areas[0] if len(areas) == 1 and areas[0] != SYSTEM else "main"
        self.buses = {name: Bus(id=name, area=area) for name in names if max(len(name), len(area)) <= _LONGEST_NAME}

    def network(self) -> Network | None:
        """None if a link's end is unknown or an aggregate is unsound, which is then among the faults."""
        count = len(self._faults.messages)
        for links, what, known in ((self._lines, "bus", self.buses), (self._transfers, "area", self.areas)):
            for record, link in links.values():
                for field, name in (("from", link.from_), ("to", link.to)):
                    if name not in known:
                        self._faults.add(record.error(field, f"unknown {what} {name!r}{suggestion(name, known)}"))
        aggregates = read_aggregates(self._aggregate_records, self.buses, self._faults)
        if len(self._faults.messages) > count or not self.buses:
            return None
        return Network(
            at=DEFINED_AT,
            buses=tuple(self.buses.values()),
            branches=tuple(line for _, line in self._lines.values() if isinstance(line, Branch)),
            dc_lines=tuple(line for _, line in self._lines.values() if isinstance(line, DcLine)),
            transfers=tuple(transfer for _, transfer in self._transfers.values()),
            aggregates=aggregates,
        )

    def _add_bus(self, record: Record, values: dict[str, Any]) -> None:
        if values.get("area") == SYSTEM:
            raise record.error("area", f"{SYSTEM!r} stands for all areas and cannot name one")
        bus = record.build(Bus, values)
        self.buses[bus.id], self._bus_records[bus.id] = bus, record

    def _read_bus(self, record: Record) -> None:
        if (name := record.value("id")) in self.buses:
            raise record.error("id", f"{name!r} is already in {self._bus_records[name].place}")
        self._add_bus(record, record.values())

    def _read_resource(self, record: Record) -> None:
        values = {field: record.value(field) for field in ("bus", "area") if record.has(field)}
        name = bus_of(values)
        if name not in self.buses:
            if not self.is_listed:
                self._add_bus(record, {"id": name, "area": values.get("area", "main")})
        elif values.get("area", area := self.buses[name].area) != area:
            raise record.error("area", f"bus {name!r} is in area {area!r} by {self._bus_records[name].place}")

    def _read_line(self, kind: type[Branch | DcLine], record: Record) -> None:
        values = record.values()
        ends = record.value("from"), record.value("to")
        if "id" not in values:
            name = ("DC " if kind is DcLine else "") + "-".join(ends)
            values["id"], circuit = name, 1
            while values["id"] in self._lines:
                circuit += 1
                values["id"] = f"{name}-{circuit}"
        _keep(self._lines, record, record.build(kind, values), "id")
        for name in ends:
            if not self.is_listed and name not in self.buses:
                self._add_bus(record, {"id": name})

    def _read_transfer(self, record: Record) -> None:
        _keep(self._transfers, record, record.build(Transfer, record.values()), "to")


def _keep(links: dict[str, Any], record: Record, link: Branch | DcLine | Transfer, field: str) -> None:
    if link.id in links:
        raise record.error(field, f"{link.id!r} is already in {links[link.id][0].place}")
    links[link.id] = record, link
