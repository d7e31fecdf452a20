"""`ATL_PNODE_MAP`: the pricing nodes that make up each trading hub, and from when to when. It gives no weights."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from clearing.core.horizon import RTD_STEP_S
from schemas.base import rfc3339
from schemas.events import Event, Network
from schemas.network import Aggregate, location_names
from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes, listed
from streams.sources.oasis.joined import JoinedMarket
from streams.sources.oasis.options import Options
from streams.sources.oasis.publication import RTD_LEAD_S, utc
from streams.sources.oasis.records import Record

_AFTER_S = 1  # so that ours replaces the log's own network in whichever order the logs are named
_BY_NODES = "Each of a hub's nodes weighs the same, so a bus weighs as many as are mapped to it"
_BY_CAPACITY = "Each of a hub's buses weighs the pmax_mw of its resources"


class _Member(NamedTuple):
    node: str
    start_s: float
    end_s: float


class HubMembers:
    def __init__(self) -> None:
        self._members: dict[str, set[_Member]] = defaultdict(set)
        self._label = ""

    def add(self, record: Record) -> None:
        self._label = record.source.label
        start_s, end_s = record.time_s("EFF_START_DT_GMT"), math.inf
        if record.has("EFF_END_DT_GMT") or "EFF_END_DT_GMT" not in record.fields:
            # The file gives the last second, 23:59:59, and a spreadsheet may drop the seconds.
            end_s = math.ceil(record.time_s("EFF_END_DT_GMT") / RTD_STEP_S) * RTD_STEP_S
        if end_s <= start_s:
            raise record.error("EFF_END_DT_GMT", "is not after EFF_START_DT_GMT")
        self._members[record.name("APNODE_ID")].add(_Member(record.name("PNODE_ID"), start_s, end_s))

    def events(self, options: Options, names: NameMap, notes: Notes) -> Iterator[Event]:
        if not options.joined:
            raise InputError(f"{self._label}: lists the members of hubs; name the log with their buses as --join LOG")
        networks: list[Network] = []
        for market in options.joined:
            joining = _Joining(self._members, market, options, names)
            networks += joining.networks()
            joining.report(notes)
        if not networks:
            why = f"{self._label}: no hub has a member that is in effect and is a bus of the log"
            raise InputError(" ".join([f"{why}; tie nodes to buses with --map.", *notes.left_out]))
        notes.assumed.append(f"{_BY_CAPACITY if options.weigh_by_capacity else _BY_NODES} (--weigh-by-capacity).")
        for hub in self._members:
            names.keep("node", hub)  # its published prices have a place
        yield from networks


class _Joining:
    """Adds the hubs to each network of one market, and writes it again whenever their members change."""

    def __init__(
        self, members: dict[str, set[_Member]], market: JoinedMarket, options: Options, names: NameMap
    ) -> None:
        self._members, self._market, self._names = dict(sorted(members.items())), market, names
        self._capacity_mw = market.capacity_mw if options.weigh_by_capacity else None
        self._in_effect: dict[str, set[str]] = defaultdict(set)
        self._placed: dict[str, set[str]] = defaultdict(set)
        self._weighed: dict[str, set[str]] = defaultdict(set)
        self._remarks: dict[str, None] = {}

    def networks(self) -> Iterator[Network]:
        own = self._market.networks
        first_s, last_s = self._market.loads_s or (-math.inf, math.inf)
        changes_s = sorted({time_s for members in self._members.values() for one in members for time_s in one[1:]})
        ends_s = [network.at.timestamp() for network in own[1:]]
        for network, end_s in zip(own, [*ends_s, math.inf], strict=True):
            if (at_s := network.at.timestamp() + _AFTER_S) >= end_s:
                continue
            # A change is dated at the start of the dispatch of the first interval that it holds for.
            from_s, until_s = max(at_s + RTD_LEAD_S, first_s), min(end_s + RTD_LEAD_S, last_s)
            later = [(time_s - RTD_LEAD_S, time_s) for time_s in changes_s if from_s < time_s < until_s]
            written = network.aggregates
            for dated_s, time_s in [(at_s, from_s), *later]:
                if (aggregates := self._aggregates(network, time_s)) != written:
                    written = aggregates
                    changed = {"at": utc(dated_s), "original_at": None, "aggregates": aggregates}
                    yield Network.model_validate(dict(network) | changed)

    def _aggregates(self, network: Network, time_s: float) -> tuple[Aggregate, ...]:
        aggregates, taken = {one.id: one for one in network.aggregates}, location_names(network.buses)
        buses, hub_of = {bus.id for bus in network.buses}, dict[str, str]()
        for hub in self._members:
            name = self._name_of(hub, taken)
            if hub_of.setdefault(name, hub) != hub:
                raise InputError(f"{self._names.path}: maps both {hub_of[name]} and {hub} to {name!r}")
            if weights := self._weights(hub, buses, time_s):
                if name in aggregates:
                    self._remarks[f"The log's own aggregate {name} is replaced."] = None
                aggregates[name] = Aggregate(id=name, weights=weights, settles_load=hub.upper().startswith("DLAP_"))
        return tuple(aggregates.values())

    def _name_of(self, hub: str, taken: dict[str, str]) -> str:
        if (mapped := self._names.find("node", hub)) and mapped not in taken:
            return mapped
        if hub in taken:
            raise InputError(f"{hub!r} also names {taken[hub]} of the log; give the hub another name with --map")
        if mapped:
            self._remarks[f"{hub} keeps its name, but its published prices go to {mapped}, as the map says."] = None
        return hub

    def _weights(self, hub: str, buses: set[str], time_s: float) -> dict[str, float]:
        nodes = {one.node for one in self._members[hub] if one.start_s <= time_s < one.end_s}
        bus_of = {node: bus for node in nodes if (bus := self._names.find("node", node) or node) in buses}
        weights: dict[str, float] = dict(sorted(Counter(bus_of.values()).items()))
        if self._capacity_mw is not None:
            weights = {bus: self._capacity_mw[bus] for bus in weights if self._capacity_mw.get(bus)}
        self._in_effect[hub] |= nodes
        self._placed[hub] |= bus_of.keys()
        self._weighed[hub] |= {node for node, bus in bus_of.items() if bus in weights}
        return weights

    def report(self, notes: Notes) -> None:
        span = " from {} to {}".format(*map(rfc3339, self._market.loads_s)) if self._market.loads_s else ""
        for hub, members in self._members.items():
            nodes, weighed = {one.node for one in members}, self._weighed[hub]
            notes.read.append(f"{hub}: {len(weighed):,} of its {len(nodes):,} nodes are members.")
            for left, why in (
                (nodes - self._in_effect[hub], f"are not in effect{span}"),
                (self._in_effect[hub] - self._placed[hub], "are no bus of the log, nor mapped to one"),
                (self._placed[hub] - weighed, "are at a bus with no capacity"),
            ):
                if left:
                    notes.left_out.append(f"Nodes of {hub} that {why}, {len(left):,} in all: {listed(sorted(left))}.")
            if not weighed:
                notes.left_out.append(f"{hub} has no member left, so it is no aggregate.")
        notes.assumed.extend(self._remarks)
