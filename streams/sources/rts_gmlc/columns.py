"""The other names that tools give to this layout's columns. Those with underscores are mostly PowerSystems.jl's."""

from collections.abc import Sequence
from pathlib import Path

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Table, folded

_LINES = {
    "UID": ("Line ID", "Branch ID", "Line UID", "Branch UID", "Line", "Branch", "ID", "name"),
    "From Bus": ("From Bus ID", "Bus From", "From", "connection_points_from"),
    "To Bus": ("To Bus ID", "Bus To", "To", "connection_points_to"),
}
_OTHER_NAMES: dict[str, dict[str, tuple[str, ...]]] = {
    "bus": {
        "Bus ID": ("Bus", "Bus Number", "ID"),
        "MW Load": ("Load MW", "max_active_power"),
        "Area": ("Area ID", "Area Name"),
        "lat": ("Latitude",),
        "lng": ("Longitude", "lon"),
    },
    "branch": _LINES
    | {"X": ("Reactance",), "R": ("Resistance",), "Cont Rating": ("Continuous Rating", "Rating", "Rating MW", "rate")},
    "dc_branch": _LINES,
    "gen": {
        "GEN UID": ("Generator UID", "Generator ID", "Gen Name", "Generator", "UID", "name"),
        "Bus ID": ("Bus", "Bus Number"),
        "Unit Type": ("Type",),
        "PMax MW": ("PMax", "active_power_limits_max"),
        "PMin MW": ("PMin", "active_power_limits_min"),
        "Min Up Time Hr": ("min_up_time",),
        "Min Down Time Hr": ("min_down_time",),
        "Ramp Rate MW/Min": ("Ramp Rate", "ramp_limits"),
        "Start Heat Cold MBTU": ("startup_heat_cold_cost",),
        "Fuel Price $/MMBTU": ("fuel_price",),
        "HR_avg_0": ("heat_rate_avg_0",),
    }
    | {f"HR_incr_{point}": (f"heat_rate_incr_{point}",) for point in range(1, 13)}
    | {f"Output_pct_{point}": (f"output_point_{point}", f"output_percent_{point}") for point in range(13)},
    "timeseries_pointers": {
        "Object": ("component_name",),
        "Parameter": ("name", "label"),
        "Data File": ("File",),
    },
}


class LayoutTable(Table):
    """One of the layout's files, whose columns answer to RTS-GMLC's names. Messages use the file's own."""

    def __init__(self, path: Path, required: Sequence[str], notes: Notes, data: bytes | None = None) -> None:
        other_names = _OTHER_NAMES[path.stem.lower()]
        known = {folded(name) for usual, others in other_names.items() for name in (usual, *others)}
        self._written: dict[str, str] = {}
        try:
            super().__init__(path, required, first_notes := Notes(), data=data)
            notes.assumed += first_notes.assumed
        except InputError:
            super().__init__(path, [], notes, data=data, recognises=lambda name: folded(name) in known)
        for usual, others in other_names.items():
            found = [] if usual in self else [name for name in self.columns if folded(name) in map(folded, others)]
            if len(found) > 1:
                raise self.header_error(usual, f"is ambiguous: it may be {' or '.join(map(repr, found))}; rename one")
            if found:
                self._written[usual] = found[0]
        for column in required:
            self.position(column)
        if self._written:
            readings = ", ".join(f"{written} as {usual}" for usual, written in self._written.items())
            notes.assumed.append(f"{path.name}: columns are read by RTS-GMLC's names and units: {readings}.")

    def __contains__(self, column: str) -> bool:
        return super().__contains__(self._written.get(column, column))

    def position(self, column: str) -> int:
        return super().position(self._written.get(column, column))

    def error(self, line: int, column: str, reason: str) -> InputError:
        return super().error(line, self._written.get(column, column), reason)
