"""`download caiso` against a loopback server that plays made-up days."""

from collections import defaultdict
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import BytesIO
from itertools import pairwise
from threading import Thread
from urllib.parse import parse_qsl, urlsplit

import openpyxl
import pytest
from typer.testing import CliRunner

from flexreplay.cli import app
from streams.download.folder import download
from streams.download.wanted import wanted_files
from streams.errors import InputError, RunError
from streams.shadow.client import Access
from streams.sources.caiso.day import day_inputs
from streams.sources.caiso.files import read_files
from streams.sources.notes import Notes
from tests.streams.shadow.oasis_server import FakeClock
from tests.streams.shadow.tls import self_signed
from tests.streams.sources import caiso_layouts as layouts
from tests.streams.sources.caiso_layouts import oasis_error, served, zipped

DAY = date(2022, 11, 6)  # it has 25 hours
MIX = "fuelsource-20221106.csv"
MINUTES = {"PRC_LMP": 60, "PRC_RTPD_LMP": 15, "PRC_INTVL_LMP": 5}


class Caiso:
    """`faults` holds, by report or file, the statuses and bodies to send before the true reply."""

    def __init__(self):
        self.clock, self.asked, self.faults = FakeClock(), [], defaultdict(list)
        caiso = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = caiso.answer(urlsplit(self.path))
                self.send_response(status)
                self.end_headers()
                self.wfile.write(body.encode() if isinstance(body, str) else body)

            def log_message(self, *_):
                pass

        self.server = HTTPServer(("127.0.0.1", 0), Handler)
        self.urls = {
            name: f"http://127.0.0.1:{self.server.server_port}/{name}" for name in ("oasis", "outlook", "documents")
        }

    def answer(self, url):
        query = dict(parse_qsl(url.query))
        name = query.get("queryname") or url.path.rpartition("/")[2]
        self.asked.append((name, self.clock.now_s()))
        if self.faults[name]:
            return self.faults[name].pop(0)
        if url.path == "/oasis/SingleZip":
            day = datetime.strptime(query["startdatetime"], "%Y%m%dT%H:%M%z").astimezone(UTC).date()
            if name == "PRC_FUEL":
                return 200, zipped(layouts.oasis_gas(day, {query["fuel_region_id"]: 5.5}))
            return 200, zipped(
                layouts.oasis_prices(day, query["market_run_id"], MINUTES[name], query["node"].split(","))
            )
        if url.path.startswith("/outlook/history/"):
            day = date.fromisoformat(url.path.split("/")[3])
            return 200, served(day) if name == "fuelsource.csv" else served(day, {"Current demand": 20_000})
        if url.path == "/documents/curtailed-non-operational-generator-prior-trade-date-report-20221106.xlsx":
            return 200, workbook()
        return 404, ""

    def download(self, folder, outages=False):
        accesses = {service: Access(url, retries=2) for service, url in self.urls.items()}
        outcomes = download(wanted_files(DAY, "FRSCE3", outages), folder, accesses, self.clock)
        return {file.name: (state, remark) for file, state, remark in outcomes}

    def command(self, *arguments):
        urls = [part for name, url in self.urls.items() for part in (f"--{name}-url", url)]
        return CliRunner().invoke(app, ["download", "caiso", *urls, "--rate-limit", "0", *map(str, arguments)])


def workbook():
    book, saved = openpyxl.Workbook(), BytesIO()
    book.active.append(["Curtailed and non-operational generators"])
    book.active.append(layouts.OUTAGE_HEADER.split(","))
    book.active.append([1, "A", "FORCED", datetime.fromisoformat("2022-11-06 08:00"), None, 50, 100])
    book.save(saved)
    return saved.getvalue()


@pytest.fixture
def caiso():
    caiso = Caiso()
    Thread(target=caiso.server.serve_forever, args=(0.01,), daemon=True).start()
    yield caiso
    caiso.server.shutdown()
    caiso.server.server_close()


def test_what_is_downloaded_gives_the_days_inputs_and_prices(caiso, tmp_path):
    result = caiso.command("--day", DAY, "--outages", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    notes = Notes()
    records = read_files(list(tmp_path.iterdir()), notes)
    day = day_inputs(records, DAY, None, True, notes)
    assert (day.demand_mw.tolist(), day.gas_price, day.outages[0].lost_mw) == ([20_000] * 300, 5.5, 50)
    assert [records.hub_prices(run, DAY)[0, -1] for run in ("DAM", "FMM", "RTD")] == [40 + 24, 40 + 99, 40 + 299]
    assert not notes.left_out


def test_requests_are_spaced_and_failures_that_may_pass_are_tried_again(caiso, tmp_path):
    caiso.faults["PRC_FUEL"] = [(429, ""), (200, "<html>Acceptable Use Policy</html>")]
    caiso.faults["PRC_LMP"] = [(200, oasis_error(1017))]
    caiso.faults["fuelsource.csv"] = [(503, ""), (200, "<html>Down for maintenance</html>")]
    assert set(caiso.download(tmp_path).values()) == {("fetched", "")}
    times_s = [time_s for name, time_s in caiso.asked if name.startswith("PRC")]
    assert [later - earlier for earlier, later in pairwise(times_s)] == [10, 20, 5, 5, 5, 5, 5]
    assert read_files([tmp_path], Notes()).hub_prices("DAM", DAY)[:, 0].tolist() == [40, 30, 20]


def test_a_second_run_asks_only_for_what_is_not_whole(caiso, tmp_path):
    caiso.faults["fuelsource.csv"] = [(200, served(DAY, times=["00:00", "00:05"]))]
    caiso.faults["PRC_FUEL"] = [(200, oasis_error(1000))]
    first = caiso.download(tmp_path)
    assert first[MIX] == ("fetched", "it lacks 99.3% of the day, and will be asked for again")
    assert first["gas-FRSCE3-20221106.zip"] == ("failed", "nothing is published for that day")
    assert len(list(tmp_path.iterdir())) == 5
    damaged = tmp_path / "prices-dam-20221106.zip"
    damaged.write_bytes(damaged.read_bytes()[:100])
    caiso.asked.clear()
    caiso.download(tmp_path)
    assert [name for name, _ in caiso.asked] == ["fuelsource.csv", "PRC_FUEL", "PRC_LMP"]
    assert (tmp_path / MIX).read_text() == served(DAY)


def test_a_service_that_is_down_is_left_in_peace(caiso, tmp_path):
    caiso.faults["PRC_FUEL"], caiso.faults["PRC_LMP"] = [(500, "")] * 3, [(500, "")] * 3
    caiso.download(tmp_path)
    assert [name for name, _ in caiso.asked[2:]] == ["PRC_FUEL"] * 3 + ["PRC_LMP"] * 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["demand-20221106.csv", MIX]


def test_a_reply_that_stops_in_mid_number_or_mid_archive_is_named_and_never_saved(caiso, tmp_path):
    caiso.faults["fuelsource.csv"] = [(200, served(DAY).rstrip()[:-1])] * 3
    caiso.faults["PRC_FUEL"] = [(200, zipped(layouts.oasis_gas(DAY, {"FRSCE3": 5.5}))[:-40])] * 3
    outcomes = caiso.download(tmp_path)
    for name in (MIX, "gas-FRSCE3-20221106.zip"):
        assert "the reply was cut short after" in outcomes[name][1]
        assert not (tmp_path / name).exists()


def test_a_certificate_is_named_until_its_issuer_is_trusted(caiso, tmp_path):
    secure = HTTPServer(("127.0.0.1", 0), caiso.server.RequestHandlerClass)
    tls, bundle = self_signed(tmp_path)
    secure.socket = tls.wrap_socket(secure.socket, server_side=True)
    caiso.urls = {name: f"https://127.0.0.1:{secure.server_port}/{name}" for name in caiso.urls}
    Thread(target=secure.serve_forever, args=(0.01,), daemon=True).start()
    refused = caiso.command("--day", DAY, "--out", tmp_path / "files")
    assert not caiso.asked
    trusted = caiso.command("--day", DAY, "--out", tmp_path / "files", "--ca-bundle", bundle)
    secure.shutdown()
    secure.server_close()
    assert isinstance(refused.exception, RunError)
    assert "certificate is refused" in refused.output
    assert "--ca-bundle FILE" in refused.output
    assert (trusted.exit_code, len(list((tmp_path / "files").iterdir()))) == (0, 6)


def test_the_command_fails_for_a_missing_file_and_for_a_day_to_come(caiso, tmp_path):
    caiso.faults["fuelsource.csv"] = [(404, "")]
    result = caiso.command("--day", DAY, "--out", tmp_path)
    assert isinstance(result.exception, RunError)
    assert f"failed  {MIX}: HTTP status 404" in result.output
    assert isinstance(caiso.command("--day", "2190-01-01", "--out", tmp_path).exception, InputError)
