"""The rows of a download, alike whether it came as a table or as XML."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC
from functools import cache
from pathlib import Path
from xml.parsers import expat

from schemas.limits import MAX_NESTING
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.oasis.errors import ERROR_BY_CODE, RateLimitedError, ReplyError, UnknownReportError
from streams.sources.reading import spellings
from streams.sources.reading.table import Table, folded

_MARKS_AND_PADDING = b"\xef\xbb\xbf\xff\xfe \t\r\n"
_XML_CHUNK_BYTES = 1 << 20


@dataclass
class Source:
    """One file, and how it spells numbers and dates."""

    label: str
    number: Callable[[str], float]
    day_first: Callable[[], bool | None] = lambda: None
    times_s: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class Record:
    """A row. OASIS names one thing differently from report to report, so a value is asked for by all its names."""

    source: Source
    line: int
    fields: dict[str, str]

    def error(self, column: str, reason: str) -> InputError:
        return InputError(f"{self.source.label}, line {self.line}, field {column!r}: {reason}")

    def column(self, *columns: str) -> str:
        """The first that holds a value here, or else the first that exists."""
        for column in columns:
            if self.fields.get(column, "").strip():
                return column
        return next((column for column in columns if column in self.fields), columns[0])

    def code(self, *columns: str) -> str:
        """In capitals, and empty if there is none."""
        return self.fields.get(self.column(*columns), "").strip().upper()

    def has(self, *columns: str) -> bool:
        return self.code(*columns).lower() not in spellings.NO_VALUE

    def text(self, *columns: str) -> str:
        column = self.column(*columns)
        if text := self.fields.get(column, "").strip():
            return text
        raise self.error(column, "is empty" if column in self.fields else "is missing")

    def name(self, *columns: str) -> str:
        text = self.text(*columns)
        if len(text) > 180:
            raise self.error(self.column(*columns), "is longer than 180 characters")
        return spellings.identifier(text)

    def number(self, *columns: str) -> float:
        try:
            value = self.source.number(self.text(*columns))
        except ValueError as error:
            raise self.error(self.column(*columns), str(error)) from None
        if abs(value) > 1e8:
            raise self.error(self.column(*columns), f"{value:g} is too large for a price or for MW")
        return value

    def number_if_any(self, *columns: str) -> float | None:
        """None for an empty cell. A missing column is an error."""
        return self.number(*columns) if self.has(*columns) or self.column(*columns) not in self.fields else None

    def time_s(self, *columns: str) -> int:
        """POSIX seconds. The columns are those in GMT, so a time without an offset is UTC."""
        text, known = self.text(*columns), self.source.times_s
        if text not in known:
            try:
                time = spellings.parse_time(text, None if text[:4].isdigit() else self.source.day_first())
            except ValueError as error:
                raise self.error(self.column(*columns), str(error)) from None
            if not 2001 <= time.year < 2199:
                raise self.error(self.column(*columns), f"the year {time.year} is outside 2001 to 2198")
            known[text] = round(time.replace(tzinfo=time.tzinfo or UTC).timestamp())
        return known[text]


def records(label: str, data: bytes, notes: Notes) -> Iterator[Record]:
    """The rows of one unpacked file. Raises an `OasisError` for an error reply."""
    head = data[:4096].replace(b"\0", b"").lstrip(_MARKS_AND_PADDING).lower()
    if b"acceptable use policy" in head:
        raise RateLimitedError(
            f"{label}: is not a report, but OASIS's rate-limit page. Wait 5 seconds between requests, "
            "and download it again."
        )
    if not head.startswith(b"<"):
        return _table_records(label, data, notes)
    if b"<html" in head:
        raise UnknownReportError(f"{label}: is a web page, not an OASIS report. Download it again.")
    return _XmlReader(label).records(data)


def _heading(name: str) -> str:
    return folded(name).upper().replace(" ", "_")


def _table_records(label: str, data: bytes, notes: Notes) -> Iterator[Record]:
    table = Table(Path(label), [], notes, data=data, recognises=lambda name: _heading(name).endswith("_GMT"))
    headings = [_heading(name) for name in table.columns]
    if {"INTERVAL_START", "INTERVAL_START_UTC"}.intersection(headings) and not any("GMT" in name for name in headings):
        raise UnknownReportError(f"{label}: has gridstatus's columns, which `flexreplay import tables` reads")
    for name in filter(None, table.columns):
        table.position(name)  # refuses a repeated heading
    if not any("GMT" in heading for heading in headings):
        raise unknown_report(label, f"its columns are {', '.join(table.columns)}")

    @cache
    def day_first() -> bool | None:
        positions = [position for position, heading in enumerate(headings) if "GMT" in heading]
        return spellings.day_comes_first({row.cells[position].strip() for row in table for position in positions})

    source = Source(table.label, table.number, day_first)
    for row in table:
        if row.cells[0] != table.columns[0] or list(map(_heading, row.cells)) != headings:  # downloads joined by `cat`
            yield Record(source, row.line, dict(zip(headings, row.cells, strict=False)))


def unknown_report(label: str, evidence: str) -> UnknownReportError:
    return UnknownReportError(
        f"{label}: is not an OASIS report that can be imported ({evidence[:400]}). These can: PRC_LMP, PRC_HASP_LMP, "
        "PRC_RTPD_LMP, PRC_INTVL_LMP, SLD_FCST, SLD_ADV_FCST, SLD_REN_FCST, ENE_FLEX_RAMP_REQT from before nodal FRP, "
        "ATL_PNODE_MAP, and public bids as CSV (resultformat=6)."
    )


class _XmlReader:
    """Each REPORT_DATA element, with the fields of the REPORT_HEADER before it."""

    def __init__(self, label: str) -> None:
        self._source = Source(label, lambda text: spellings.parse_number(text, lambda: "."))
        self._root = ""
        self._line = 0
        self._depth = 0
        self._text: list[str] = []
        self._header: dict[str, str] = {}
        self._fields: dict[str, str] = {}
        self._ready: list[Record] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype  # where alone entities can be declared
        self._parser.StartElementHandler = self._open
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EndElementHandler = self._close

    def records(self, data: bytes) -> Iterator[Record]:
        label, data = self._source.label, data.lstrip()
        for offset in range(0, len(data), _XML_CHUNK_BYTES):
            end = offset + _XML_CHUNK_BYTES
            try:
                self._parser.Parse(data[offset:end], end >= len(data))
            except (expat.ExpatError, LookupError, ValueError) as error:
                raise InputError(f"{label}: the XML is damaged or cut short ({error})") from None
            yield from self._ready
            self._ready.clear()
        if not self._line and self._root != "OASISREPORT":
            raise unknown_report(label, "it is XML with no REPORT_DATA")

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(
            f"{self._source.label}, line {self._parser.CurrentLineNumber}: has a DOCTYPE, which OASIS never sends. "
            "XML entities are not resolved."
        )

    def _open(self, tag: str, _: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].upper()
        self._root = self._root or name
        self._depth += 1
        if self._depth > MAX_NESTING:
            place = f"{self._source.label}, line {self._parser.CurrentLineNumber}"
            raise InputError(f"{place}: is nested deeper than the limit of {MAX_NESTING} levels")
        self._text.clear()
        if name == "REPORT_DATA":
            self._line, self._fields = self._parser.CurrentLineNumber, dict(self._header)
        elif name in ("REPORT_HEADER", "ERROR"):
            self._fields = {}

    def _close(self, tag: str) -> None:
        name, fields = tag.rpartition(":")[2].upper(), self._fields
        self._depth -= 1
        if name == "REPORT_HEADER":
            self._header, self._fields = fields, {}
        elif name == "REPORT_DATA":
            self._ready.append(Record(self._source, self._line, fields))
            self._fields = {}
        elif "ERR_CODE" in fields and name not in ("ERR_CODE", "ERR_DESC"):
            code = fields["ERR_CODE"][:20]
            raise ERROR_BY_CODE.get(code, ReplyError)(
                self._source.label, code, fields.get("ERR_DESC", "no reason given")
            )
        else:
            fields[name] = "".join(self._text).strip()
        self._text.clear()
