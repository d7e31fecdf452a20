"""Read the cases of a study from a TOML file, or from a dictionary of the same shape."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import cache
from os.path import isdir, isfile
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from clearing.book.catalog import Catalog
from flexreplay.comparison.additions import Adding, Own
from flexreplay.comparison.cases import require_good_names
from flexreplay.comparison.outages import Out, TakingOut
from flexreplay.comparison.scaling import Scale, Scaling
from flexreplay.comparison.selection import Names, one_or_many
from flexreplay.comparison.study import Change, WhatIf
from flexreplay.overrides import checked_layer, read_toml
from flexreplay.terminal import complain
from schemas.base import FieldError, Strict
from schemas.codec import parse_event
from schemas.errors import validated
from schemas.events import EVENT_TYPES, Event, Rules, Span
from schemas.settings import merged, resolve, time_zone
from streams.errors import InputError
from streams.logs.log_text import read_lines
from streams.sources.case_times import DEFINED_AT
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.reading.local_time import to_utc
from streams.sources.reading.spellings import DateOrder, DecimalMark
from streams.sources.user_tables.files import has_table_suffix, table_files
from streams.sources.user_tables.importer import import_events

_TIMES = ("at", "start", "end", "since", "configuration_since")
_LOCAL_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
Entries = Annotated[tuple[dict[str, Any], ...], BeforeValidator(one_or_many)]


class _Conventions(Strict):
    """How tables write dates and numbers. A case's own replace the study's."""

    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None


class _CaseTable(_Conventions):
    preset: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    logs: Annotated[tuple[Path, ...], BeforeValidator(one_or_many)] = ()
    events: Entries = ()
    scale: Annotated[tuple[Scale, ...], BeforeValidator(one_or_many)] = ()
    outages: Entries = ()
    remove: Names = ()


class _StudyTable(_Conventions):
    cases: dict[str, dict[str, Any]] = Field(description="The first is the base.")
    settings: dict[str, Any] = Field(default_factory=dict)


def read_study(study: Path | Mapping[str, Any], logs: Sequence[Path], shared: Mapping[str, Any]) -> dict[str, WhatIf]:
    """Return each case by name. `logs` give the time zone of local times.

    From the weakest, a case's settings are its preset's, the study's, the `shared` ones and its own.
    """
    if isinstance(study, Mapping):
        source, folder, data = "study", Path(), dict(study)
    else:
        source, folder, data = str(study), study.parent, read_toml(study)
    try:
        table = validated(_StudyTable, data)
        require_good_names(table.cases, at_least=1)
    except (FieldError, InputError) as error:
        raise InputError(f"{source}: {error}") from None
    common = _Common(folder, logs, checked_layer(f"{source}: settings", table.settings), shared)
    conventions = table.model_dump(include=set(_Conventions.model_fields))
    return {name: common.what_if(f"{source}: case {name}", conventions | case) for name, case in table.cases.items()}


class _Common:
    def __init__(self, folder: Path, logs: Sequence[Path], *settings: Mapping[str, Any]) -> None:
        self._folder, self._settings = folder, settings
        self._logs_zone = cache(lambda: _zone_name(logs))

    def what_if(self, place: str, data: dict[str, Any]) -> WhatIf:
        try:
            case = validated(_CaseTable, data)
            if case.preset and any(layer.get("preset") for layer in self._settings):
                raise FieldError("preset", "the `preset` of the settings that all cases share would replace it")
            preset = {"preset": case.preset} if case.preset else {}
            layers = preset, *self._settings, checked_layer(f"{place}: settings", case.settings)
            settings = merged(*layers)
            if any(key in settings for key in ("start", "end")):
                settings = self._with_utc(settings, settings, "settings")
            resolve(settings)
            return WhatIf(settings, changes=tuple(self._changes(place, case, settings)))
        except FieldError as error:
            raise InputError(f"{place}: {error}") from None

    def _changes(self, place: str, case: _CaseTable, settings: Mapping[str, Any]) -> list[Change]:
        """What is added can be scaled or taken out too, and what an outage leaves is not scaled."""
        changes: list[Change] = []
        if case.logs or case.events:
            changes.append(self._adding(place, case, settings))
        changes += [Scaling(scale, f"{place}: scale[{index}]", settings) for index, scale in enumerate(case.scale)]
        for index, entry in enumerate(case.outages):
            key = f"outages[{index}]"
            entry = self._with_utc(entry, settings, key)
            try:
                changes.append(TakingOut(validated(Out, entry), f"{place}: {key}"))
            except FieldError as error:
                raise _within(key, error) from None
        if case.remove:
            changes.append(TakingOut(Out(resource=case.remove), f"{place}: remove"))
        return changes

    def _adding(self, place: str, case: _CaseTable, settings: Mapping[str, Any]) -> Adding:
        paths = [self._folder / path for path in case.logs]
        for index, path in enumerate(paths):
            if not (isfile(path) or isdir(path)):  # noqa: PTH112, PTH113 - `Path` raises on a name that is too long
                raise FieldError(f"logs[{index}]", f"{path}: no such file or folder")
        own: list[Own] = []
        if tables := [path for path in paths if path.is_dir() or has_table_suffix(path)]:
            where = f"{place}: logs: {', '.join(map(str, tables))}"
            own += [Own(event, where) for event in _table_events(place, tables, self._zone(settings), case)]
        for index, entry in enumerate(case.events):
            key = f"events[{index}]"
            is_span = issubclass(EVENT_TYPES.get(str(entry.get("type")), Event), Span)
            entry = self._with_utc(entry, settings, key)
            undated = dict.fromkeys(("at", "start") if is_span else ("at",), DEFINED_AT)
            try:
                own.append(Own(parse_event(undated | entry), f"{place}: {key}"))
            except FieldError as error:
                raise _within(key, error) from None
        return Adding(tuple(path for path in paths if path not in tables), tuple(own), f"{place}: logs", settings)

    def _zone(self, settings: Mapping[str, Any]) -> tzinfo:
        return time_zone(resolve({"timezone": settings.get("timezone") or self._logs_zone()}).timezone)

    def _with_utc(self, entry: Mapping[str, Any], settings: Mapping[str, Any], key: str) -> dict[str, Any]:
        """Place the times that have no offset on the market's clock."""
        placed = dict(entry)
        for name in _TIMES:
            if name in entry and _LOCAL_TIME.fullmatch(text := str(entry[name])):
                zone = self._zone(settings)
                try:
                    placed[name] = to_utc(datetime.fromisoformat(text), zone).isoformat()
                except ValueError as error:
                    raise FieldError(f"{key}.{name}", str(error)) from None
        return placed


def _within(key: str, error: FieldError) -> FieldError:
    return FieldError(f"{key}.{error.field}".rstrip("."), error.reason)


def _zone_name(logs: Sequence[Path]) -> str:
    """Return the zone that the logs' rules set. Bad events are named later, with all the others."""
    catalog = Catalog()
    for log in logs:
        for _, text in read_lines(log):
            if '"rules"' in text:
                with suppress(FieldError, UnicodeError):
                    if isinstance(event := parse_event(text), Rules):
                        catalog.admit(event)
    return catalog.settings.timezone


def _table_events(place: str, tables: Sequence[Path], zone: tzinfo, case: _Conventions) -> list[Event]:
    notes = Notes()
    try:
        files = table_files(tables, notes, Path())
        events = import_events(
            files,
            zone,
            NameMap.read(None, notes),
            notes,
            with_network=None,
            date_order=case.date_order,
            decimal_mark=case.decimal_mark,
        )
    except InputError as error:
        raise InputError(f"{place}: logs: {error}") from None
    for note in notes.left_out:
        complain(f"{place}: left out: {note}")
    return events
