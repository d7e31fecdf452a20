"""Frames as the events of `import tables`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo

from schemas.events import Bus, Event, Forecast, PublishedPrice, Resource
from schemas.limits import MAX_FORECAST_DAYS
from streams.errors import InputError
from streams.sources.case_times import DEFINED_AT
from streams.sources.gridstatus.columns import column_of, kind_of, unknown_columns
from streams.sources.gridstatus.power import WHOLE_ISO, Reading, read_power
from streams.sources.gridstatus.prices import LENGTH_S, RUN_BY_LENGTH_S, read_prices
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes, listed
from streams.sources.oasis.areas import model_areas
from streams.sources.oasis.forecasts import hub_definitions
from streams.sources.oasis.options import MAIN
from streams.sources.oasis.publication import Publication, utc
from streams.sources.reading.spellings import DateOrder, DecimalMark
from streams.sources.reading.table import Table, folded

_HUBS = ("NP15", "SP15", "ZP26")
_LONGEST_FORECAST_S = MAX_FORECAST_DAYS * 86_400
_Values = dict[tuple[datetime | None, int, int], float]
"""MW by time of publication, length and start. What was measured has no time of publication."""


class Frames:
    """The tables that `take` has accepted, as events."""

    def __init__(
        self, zone: tzinfo, names: NameMap, notes: Notes, date_order: DateOrder | None, decimal_mark: DecimalMark | None
    ) -> None:
        self._day_first = None if date_order is None else date_order == "dmy"
        self._decimal_mark = {"point": ".", "comma": ",", None: None}[decimal_mark]
        self._zone, self._names, self._notes = zone, names, notes
        self._prices: dict[tuple[str, str, int], PublishedPrice] = {}
        self._mw: dict[str, dict[str, _Values]] = defaultdict(lambda: defaultdict(dict))

    def __bool__(self) -> bool:
        return bool(self._prices or self._mw)

    def take(self, table: Table) -> bool:
        """Reads the table if it is one of gridstatus's frames or a table of prices, and says whether it was."""
        table.stated_mark = self._decimal_mark
        kind = kind_of(table)
        if kind == "prices":
            self._take_prices(table)
        elif kind is not None:
            fields = [kind] if kind.startswith("load") else ["solar", "wind"]
            self._notes.read.append(f"{table.label}: gridstatus's {kind}.")
            if kind == "fuel mix":
                self._notes.left_out.append(f"{table.label}: fuels other than wind and solar (`import caiso`).")
            elif unknown := unknown_columns(table):
                self._notes.left_out.append(f"{table.label}: columns that were not read: {listed(unknown)}.")
            self._take_power(table, fields)
        return kind is not None

    def events(self, fleet: Mapping[str, Resource], buses: Sequence[Bus]) -> Iterator[Event]:
        """`fleet` and `buses` are those that the other tables define, if any."""
        yield from self._wind_and_solar(fleet, [bus.id for bus in buses])
        yield from self._loads(sorted({bus.area for bus in buses}))
        yield from (self._prices[key] for key in sorted(self._prices))

    def _loads(self, areas: Sequence[str]) -> Iterator[Forecast]:
        """`areas` are those that other tables name. Unless it is mapped, the ISO's load goes to the only one."""
        by_area, names = self._mw.get("load", {}), self._names
        if WHOLE_ISO in by_area and not names.covers("area") and areas and MAIN not in areas:
            if len(areas) > 1:
                raise InputError(f"the load of {WHOLE_ISO} could be that of {listed(areas)}; say which with --map")
            names = NameMap(None, {("area", WHOLE_ISO): areas[0]})
        for area, parts in model_areas(by_area, "load", names, self._notes).items():
            if areas and area not in areas:
                raise InputError(f"{names.path}: maps {parts[0]} to {area!r}, but the areas are {listed(areas)}")
            yield from self._forecasts("area", area, [by_area[part] for part in parts])

    def _wind_and_solar(self, fleet: Mapping[str, Resource], buses: Sequence[str]) -> Iterator[Event]:
        """Forecasts for the resources that are mapped or named alike. A fleet with none of the kind gets one."""
        alike = {folded(name): name for name in fleet}
        for kind in ("solar", "wind"):
            by_place = self._mw.get(kind, {})
            outside = {place: kind.title() if place == WHOLE_ISO else f"{place} {kind.title()}" for place in by_place}
            parts: dict[str, list[str]] = defaultdict(list)
            for place, name in sorted(outside.items()):
                if resource := self._names.find("resource", name) or alike.get(folded(name)):
                    parts[resource].append(place)
            taken = {place for places in parts.values() for place in places}
            if WHOLE_ISO in taken and not taken.isdisjoint(_HUBS):
                raise InputError(f"the {kind} of CAISO and of its hubs would count twice; map only one of them")
            whole = [WHOLE_ISO] if WHOLE_ISO in by_place else [hub for hub in _HUBS if hub in by_place]
            if whole and not parts:
                taken = set(whole)
                if resource := self._names.find("resource", kind) or alike.get(kind):
                    parts[resource] = whole
                elif len(buses) <= 1 and all(one.kind != kind for one in fleet.values()):
                    parts[kind.title()] = whole
                    yield from hub_definitions(kind.title(), kind, buses[0] if buses else MAIN)
                    self._notes.assumed.append(f"{kind.title()} is a resource that offers its forecast at $0 (--map).")
                else:
                    taken = set()
            if unused := sorted(outside[place] for place in by_place.keys() - taken):
                self._notes.left_out.append(f"No resource is named or mapped (--map) for {listed(unused)}.")
            for resource, places in parts.items():
                if resource not in fleet and fleet and self._names.covers("resource") and resource != kind.title():
                    raise InputError(f"{self._names.path}: maps {kind} to {resource!r}, which the fleet lacks")
                yield from self._forecasts("resource", resource, [by_place[place] for place in places])

    def _take_prices(self, table: Table) -> None:
        counts: Counter[str] = Counter()
        unmapped = set()
        found = read_prices(table, self._zone, self._notes, day_first=self._day_first)
        for (row, start_s, _, published_s), run, node, parts in found:
            location = self._names.find("node", node) if self._names.covers("node") else node
            if location is None:
                unmapped.add(node)
                continue
            if len(location) > 200:
                raise row.error(column_of(table, "location") or "", "is longer than 200 characters")
            if published_s is None:
                self._assume(Publication().price_rule(run).replace(" (--price-delay-min)", ""))
            at = utc(published_s) if published_s else Publication().of_price(run, start_s, start_s + LENGTH_S[run])
            fields = {"at": at, "run": run, "location": location, "start": utc(start_s)}
            price = PublishedPrice.model_validate(fields | parts)
            earlier = self._prices.setdefault((run, location, start_s), price)
            for part, value in parts.items():
                if getattr(earlier, part) not in (None, value):
                    reason = f"is {value:g}, but an earlier row gave {getattr(earlier, part):g} for this place and time"
                    raise row.error(column_of(table, part) or "", reason)
            if earlier is not price:
                self._prices[run, location, start_s] = earlier.model_copy(update=parts)
            counts[run] += 1
        read = ", ".join(f"{count:,} of {run}" for run, count in sorted(counts.items()))
        self._notes.read.append(f"{table.label}: prices, {read or 'none'}.")
        if unmapped:
            self._notes.left_out.append(f"{table.label}: nodes that are not mapped: {listed(sorted(unmapped))}.")

    def _take_power(self, table: Table, fields: Sequence[str]) -> None:
        is_forecast = "load forecast" in fields or column_of(table, "published") is not None
        for one in read_power(table, fields, self._zone, self._notes, self._day_first):
            values = self._mw[one.field.removesuffix(" forecast")][one.place]
            key = (self._published(one) if is_forecast else None, one.length_s, one.start_s)
            if (earlier := values.setdefault(key, one.mw)) != one.mw:
                raise one.row.error(one.column, f"is {one.mw:g} MW, but an earlier row gave {earlier:g} for that time")

    def _published(self, reading: Reading) -> datetime:
        if reading.published_s is not None:
            self._assume("A forecast is known from its publish time, and no earlier run sees it.")
            return utc(reading.published_s)
        if (run := RUN_BY_LENGTH_S.get(reading.length_s)) is None:
            raise reading.row.error("Publish Time", "is needed, as the interval is not of 5, 15 or 60 minutes")
        rule = Publication().forecast_rule(run).replace(" (--forecast-lead-min)", "")
        self._assume(f"A forecast of {reading.length_s // 60} minutes with no publish time is {run}'s. {rule}")
        return Publication().of_forecast(run, reading.start_s, reading.start_s + reading.length_s)

    def _forecasts(self, subject: str, name: str, parts: Sequence[_Values]) -> Iterator[Forecast]:
        """One for each unbroken stretch that became known at one time. Of those, the finest comes last, and wins."""
        keys = set(parts[0]).intersection(*parts)
        if partial := len(set().union(*parts) - keys):
            self._notes.left_out.append(f"Intervals of {name!r} for which one of its parts has no value: {partial:,}.")
        has_forecast = any(at for at, _, _ in keys)
        if not all(at for at, _, _ in keys):
            self._assume(
                f"Measured values of {name!r} are known as their intervals end."
                if has_forecast
                else f"{name!r} has measured values and no forecast, so every run foresees them. `import outlook` "
                "makes forecasts that do not look ahead."
            )
        rows = []
        for key in keys:
            at, length_s, start_s = key
            mw = round(sum(part[key] for part in parts), 9)
            if mw < 0 and subject == "resource":
                self._assume("Negative output, which is a plant's own use, is 0 MW available.")
                mw = 0.0
            rows.append((at or (utc(start_s + length_s) if has_forecast else DEFINED_AT), -length_s, start_s, mw))
        stretches: list[tuple[datetime, int, int, list[float]]] = []
        following = None
        for at, shortness, start_s, mw in sorted(rows):
            if (at, shortness, start_s) != following or start_s - shortness > stretches[-1][2] + _LONGEST_FORECAST_S:
                stretches.append((at, -shortness, start_s, []))
            stretches[-1][-1].append(mw)
            following = (at, shortness, start_s - shortness)
        for at, length_s, start_s, values in stretches:
            times = {"at": at, "start": utc(start_s), "step_min": length_s / 60}
            yield Forecast.model_validate({**times, subject: name, "mw": values})

    def _assume(self, line: str) -> None:
        if line not in self._notes.assumed:
            self._notes.assumed.append(line)
