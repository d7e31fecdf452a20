"""Published prices. OASIS gives each component a row, and a group ZIP gives each a file."""

from collections import defaultdict
from collections.abc import Iterator

from schemas.events import Event, PublishedPrice
from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes, listed
from streams.sources.oasis.intervals import Interval, Values, coverage, interval_of
from streams.sources.oasis.options import Options
from streams.sources.oasis.publication import utc
from streams.sources.oasis.records import Record

_COMPONENTS = {
    "lmp": ("LMP", "LMP_PRC"),
    "energy": ("MCE", "LMP_ENE_PRC"),
    "congestion": ("MCC", "LMP_CONG_PRC"),
    "loss": ("MCL", "LMP_LOSS_PRC"),
    "ghg": ("MGHG", "LMP_GHG_PRC"),
}
_FIELD_BY_CODE = {code: field for field, codes in _COMPONENTS.items() for code in codes}
_COMPONENT_COLUMNS = ("LMP_TYPE", "XML_DATA_ITEM", "DATA_ITEM")


class Prices:
    def __init__(self) -> None:
        self._values: Values[tuple[str, str]] = Values("prices")

    def add(self, record: Record) -> None:
        code = record.text(*_COMPONENT_COLUMNS).upper()
        if code not in _FIELD_BY_CODE:
            reason = f"{code[:40]!r} is not LMP, MCE, MCC, MCL or MGHG"
            raise record.error(record.column(*_COMPONENT_COLUMNS), reason)
        node = record.name("NODE", "NODE_ID", "RESOURCE_NAME")
        interval = interval_of(record, ("DAM", "HASP", "FMM", "RTD"))
        self._values.add((node, _FIELD_BY_CODE[code]), interval, record, "PRC", "MW", "VALUE")

    def of_node(self, node: str, component: str) -> dict[Interval, float]:
        """The component is lmp, energy, congestion, loss or ghg."""
        return self._values.by_key.get((node, component), {})

    def events(self, options: Options, names: NameMap, notes: Notes) -> Iterator[Event]:
        priced: dict[str, dict[str, list[Interval]]] = defaultdict(lambda: defaultdict(list))
        without_lmp = 0
        for node, location in self._locations(names).items():
            parts = {field: self.of_node(node, field) for field in _COMPONENTS}
            without_lmp += len(set().union(*parts.values())) - len(parts["lmp"])
            for interval in sorted(parts["lmp"]):
                priced[interval.run][node].append(interval)
                yield PublishedPrice.model_validate(
                    {field: values.get(interval) for field, values in parts.items()}
                    | {"run": interval.run, "location": location, "start": utc(interval.start_s)}
                    | {"at": options.publication.of_price(*interval)}
                )
        for run, by_node in sorted(priced.items()):
            intervals = set().union(*by_node.values())
            short = [node for node, own in by_node.items() if len(own) < len(intervals)]
            gaps = f" Some are missing at {listed(short)}." if short else ""
            notes.read.append(f"{run} prices at {listed(list(by_node))}: {coverage(intervals)}.{gaps}")
            notes.assumed.append(options.publication.price_rule(run))
        if without_lmp:
            notes.left_out.append(f"Prices that have components but no LMP: {without_lmp:,}.")
        self._values.report(notes)

    def _locations(self, names: NameMap) -> dict[str, str]:
        nodes: dict[str, str] = {}
        for node in sorted({node for node, _ in self._values.by_key}):
            location = names.get("node", node) if names.covers("node") else node
            if location is not None and nodes.setdefault(location, node) != node:
                raise InputError(
                    f"{names.path}: maps both {nodes[location]} and {node} to {location!r}, which has one price"
                )
        return {node: location for location, node in nodes.items()}
