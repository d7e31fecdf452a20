"""Each parser, called on files as its command calls it. Those that give no events return none."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from flexreplay.comparison.study_file import read_study
from flexreplay.overrides import read_overrides
from schemas.events import Event
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Survey
from streams.sources import curtailments, matpower, outlook, pglib_uc, rts_gmlc
from streams.sources.caiso.files import read_files
from streams.sources.caiso.model import read_model
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.oasis import importer as oasis
from streams.sources.reading.local_time import PACIFIC
from streams.sources.user_tables import importer as user_tables
from tests.fuzz import seeds


class Target(NamedTuple):
    seeds: list[dict[str, str]]
    read: Callable[[list[Path]], Iterable[Event] | None]
    places: tuple[str, ...] = ()
    """What an error may name in place of a file."""


def _tables(paths):
    return user_tables.import_events(paths, PACIFIC, NameMap(), Notes())


def _caiso_files(paths):
    records = read_files(paths, Notes())
    _ = records.fuel_mix, records.gas_prices, records.battery_capacity
    records.outages.on(seeds.DAY, Notes())
    records.hub_prices("DAM", seeds.DAY)


def _caiso_model(paths):
    read_model(paths[0])


def _outage_reports(paths):
    return curtailments.import_events(paths[:1], NameMap.read(paths[1], Notes()), (), Notes())


def _logs(paths):
    with MergedLogs(paths) as logs, Survey(logs, {}) as survey:
        assert all(reject.source == str(paths[0]) and reject.position > 0 for reject in survey.rejects())
        for outline in survey.outlines.values():
            outline.obstacle()
        return [logged.event for logged in logs.events(lambda reject: None)]


def _settings(paths):
    read_overrides(paths[0], paths[1].read_text("utf-8", "surrogateescape").splitlines())


def _studies(paths):
    read_study(paths[0], [], {})


TARGETS = {
    "matpower": Target(seeds.MATPOWER, lambda paths: matpower.import_events(paths[0], matpower.Options(), Notes())),
    "tables": Target(seeds.TABLES + seeds.TYPED_TABLES, _tables),
    "gridstatus": Target(seeds.GRIDSTATUS, _tables),
    "oasis": Target(seeds.OASIS, lambda paths: oasis.import_events(paths, oasis.Options(), NameMap(), Notes())),
    "logs": Target(seeds.LOGS, _logs),
    "settings": Target(seeds.SETTINGS, _settings, places=("--set",)),
    "studies": Target(seeds.STUDIES, _studies),
    "outlook": Target(seeds.OUTLOOK, lambda paths: outlook.import_events(paths, outlook.Options(), Notes())),
    "outage-reports": Target(seeds.OUTAGE_REPORTS, _outage_reports),
    "caiso-files": Target(seeds.CAISO_FILES, _caiso_files, places=("--fuel-region",)),
    "caiso-model": Target(seeds.CAISO_MODEL, _caiso_model),
    "pglib-uc": Target(seeds.PGLIB_UC, lambda paths: pglib_uc.import_events(paths[0], pglib_uc.Options(), Notes())),
    "rts-gmlc": Target(
        seeds.RTS_GMLC,
        lambda paths: rts_gmlc.import_events(rts_gmlc.Options(seeds.DAY, folder=paths[0].parent), Notes()),
    ),
}
