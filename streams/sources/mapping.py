"""The mapping file, which ties outside names to the model's."""

from collections import defaultdict
from pathlib import Path
from typing import Literal

from schemas.base import suggestion
from streams.sources.notes import Notes, listed
from streams.sources.reading.table import Table, folded

Kind = Literal["node", "area", "resource"]
_KINDS: dict[str, Kind] = {
    "node": "node",
    "hub": "node",
    "bus": "node",
    "area": "area",
    "load area": "area",
    "resource": "resource",
}


class NameMap:
    """Without a file every name stands for itself. With one, a name that it lacks is unmapped."""

    def __init__(self, path: Path | None = None, names: dict[tuple[Kind, str], str] | None = None) -> None:
        self.path = path
        self._names = {(kind, _key(outside)): model for (kind, outside), model in (names or {}).items()}
        self._unmapped: dict[Kind, set[str]] = defaultdict(set)

    @classmethod
    def read(cls, path: Path | None, notes: Notes) -> "NameMap":
        """From a table with the columns `kind`, `outside` and `model`."""
        if path is None:
            return cls()
        names: dict[tuple[Kind, str], str] = {}
        for row in Table(path, ["kind", "outside", "model"], notes):
            spelt, outside, model = row.text("kind"), row.name("outside"), row.name("model")
            if folded(spelt) not in _KINDS:
                raise row.error("kind", f"{spelt!r} is not node, area or resource{suggestion(spelt, list(_KINDS))}")
            earlier = names.setdefault((_KINDS[folded(spelt)], _key(outside)), model)
            if earlier != model:
                raise row.error("outside", f"{outside!r} is already mapped to {earlier!r}")
        notes.read.append(f"{path.name}: {len(names):,} mapped names.")
        return cls(path, names)

    def covers(self, kind: Kind) -> bool:
        """Whether the file maps any name of this kind."""
        return any(mapped == kind for mapped, _ in self._names)

    def keep(self, kind: Kind, name: str) -> None:
        """Let a name stand for itself where the file maps others of its kind, but not this one."""
        if self.covers(kind):
            self._names.setdefault((kind, _key(name)), name)

    def find(self, kind: Kind, outside_name: str) -> str | None:
        """What the file says, if anything: for an importer that has a default of its own."""
        return self._names.get((kind, _key(outside_name)))

    def get(self, kind: Kind, outside_name: str) -> str | None:
        """The model's name. A miss is remembered for `report`."""
        if self.path is None:
            return outside_name
        model = self.find(kind, outside_name)
        if model is None:
            self._unmapped[kind].add(outside_name)
        return model

    def report(self, notes: Notes) -> None:
        for kind, names in sorted(self._unmapped.items()):
            what = f"{len(names):,} {kind}{'s' * (len(names) > 1)}"
            notes.left_out.append(f"{what} not mapped in {self.path}: {listed(sorted(names), most=len(names))}.")


def _key(name: str) -> str:
    return " ".join(name.casefold().split())
