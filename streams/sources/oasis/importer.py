"""Downloads as events. The report is told from each row's content."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

from schemas.codec import apply_order
from schemas.events import Event, Network
from streams.errors import InputError
from streams.sources.case_times import DEFINED_AT
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.oasis.bids import PublicBids
from streams.sources.oasis.errors import NoDataError, UnknownReportError
from streams.sources.oasis.forecasts import Loads, Renewables
from streams.sources.oasis.hubs import HubMembers
from streams.sources.oasis.options import Options
from streams.sources.oasis.prices import Prices
from streams.sources.oasis.records import Record, records, unknown_report
from streams.sources.oasis.requirements import UNCERTAINTY_COLUMN, Requirements
from streams.sources.reading.archive import members


class _Report(Protocol):
    def add(self, record: Record) -> None: ...

    def events(self, options: Options, names: NameMap, notes: Notes) -> Iterator[Event]: ...


_BY_NAME: dict[str, type[_Report]] = {
    **dict.fromkeys(("PRC_LMP", "PRC_HASP_LMP", "PRC_RTPD_LMP", "PRC_INTVL_LMP"), Prices),
    **dict.fromkeys(("SLD_FCST", "SLD_ADV_FCST"), Loads),
    "SLD_REN_FCST": Renewables,
    "ATL_PNODE_MAP": HubMembers,
}
# Other reports share columns with these, such as the prices of the mitigation run. Only the file's name shows it.
_DOWNLOAD_NAME = re.compile(r"\d{8}_\d{8}_((?:PRC|SLD|ENE|AS|TRNS)_\w+)\.csv$", re.IGNORECASE)
_LOOKALIKES = ("PRC_MPM", "PRC_SPTIE", "PRC_RTM_LAP", "SLD_FCST_PEAK", "SLD_SF_EVAL", "ENE_", "AS_", "TRNS_")


def _report_of(record: Record) -> type[_Report]:
    fields, item = record.fields, record.code("XML_DATA_ITEM", "DATA_ITEM")
    if {"RESOURCEBID_SEQ", "SCH_BID_XAXISDATA"} <= fields.keys():
        return PublicBids
    if UNCERTAINTY_COLUMN in fields:
        return Requirements
    if name := record.code("REPORT"):
        if name in _BY_NAME:
            return _BY_NAME[name]
        raise unknown_report(record.source.label, f"it is {name}")
    download = _DOWNLOAD_NAME.search(record.source.label)
    if download and download[1].upper().startswith(_LOOKALIKES):
        raise unknown_report(record.source.label, "its name is that of another report")
    if {"APNODE_ID", "PNODE_ID"} <= fields.keys() and not any("FACTOR" in name for name in fields):
        return HubMembers
    if "LMP_TYPE" in fields or item.startswith("LMP_"):
        return Prices
    if {"TRADING_HUB", "RENEWABLE_TYPE"} <= fields.keys():
        return Renewables
    if item.startswith("SYS_FCST") or ("TAC_AREA_NAME" in fields and "LOAD_TYPE" in fields and not item):
        return Loads
    is_advisory = {"BAA_GRP_ID", "MKT_TYPE", "VALUE"} <= fields.keys() and "RAMP_TYPE" not in fields
    if is_advisory and (not item or "FCST" in item or "FORECAST" in item):
        return Loads
    raise unknown_report(record.source.label, f"its columns are {', '.join(fields)}")


def is_price(record: Record) -> bool:
    try:
        return _report_of(record) is Prices
    except UnknownReportError:
        return False


class _Download:
    """The rows of any number of files, by report."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._reports: dict[type[_Report], _Report] = {}

    def read(self, source: Path | bytes, name: str) -> None:
        """A no-data reply is an error only if all the files of the archive are such."""
        empty: list[NoDataError] = []
        files = 0
        for label, data in members(source, name):
            files += 1
            try:
                self._read_file(label, data)
            except NoDataError as error:
                empty.append(error)
        if not files:
            raise InputError(f"{name}: the archive holds no files")
        if len(empty) == files:
            raise empty[0]
        self._notes.left_out.extend(map(str, empty))

    def _read_file(self, label: str, data: bytes) -> None:
        report, rows = None, 0
        for record in records(label, data, self._notes):
            if report is None or "REPORT" in record.fields:  # XML may hold several
                kind = _report_of(record)
                report = self._reports[kind] = self._reports.get(kind) or kind()
            report.add(record)
            rows += 1
        self._notes.read.append(f"{label}: {rows:,} rows.")

    def events(self, options: Options, names: NameMap) -> list[Event]:
        events: list[Event] = []
        needs_network = PublicBids in self._reports and not options.joined
        if options.definitions and (needs_network if options.network is None else options.network):
            events.append(Network.model_validate({"at": DEFINED_AT, "buses": [{"id": options.bus}]}))
            self._notes.assumed.append(f"The network is the one bus {options.bus!r} (--no-network, --bus).")
        for network in (network for market in options.joined for network in market.networks):
            for aggregate in network.aggregates:
                names.keep("node", aggregate.id)
        for kind in (HubMembers, PublicBids, Renewables, Loads, Requirements, Prices):
            if kind in self._reports:
                events.extend(self._reports[kind].events(options, names, self._notes))
        self._notes.assumed[:] = dict.fromkeys(self._notes.assumed)
        return sorted(events, key=apply_order)


def import_events(paths: Sequence[Path], options: Options, names: NameMap, notes: Notes) -> list[Event]:
    """The events of all the files together. A no-data reply among reports is noted, and any other error raised."""
    download = _Download(notes)
    empty: list[NoDataError] = []
    for path in paths:
        try:
            download.read(path, str(path))
        except NoDataError as error:
            empty.append(error)
    if empty and len(empty) == len(paths):
        raise empty[0]
    notes.left_out.extend(map(str, empty))
    events = download.events(options, names)
    names.report(notes)
    if all(event.at == DEFINED_AT for event in events):
        raise InputError(" ".join([f"{paths[0]}: there is nothing to import.", *(notes.left_out or notes.read)]))
    return events


def reply_events(data: bytes, options: Options, names: NameMap, notes: Notes) -> list[Event]:
    """One reply's events. Raises an `OasisError` if it holds no report."""
    download = _Download(notes)
    download.read(data, "reply")
    return download.events(options, names)
