"""A loopback server that answers as OASIS and Today's Outlook are documented to, and a clock that needs no waiting."""

import io
import threading
import time
import zipfile
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

from streams.shadow.timing import WallClock

T0 = int(datetime(2024, 7, 10, 19, tzinfo=UTC).timestamp())
DAY = 86_400
PACIFIC = ZoneInfo("America/Los_Angeles")
LIMIT_PAGE = b"<html><body><p>Acceptable Use Policy Violation. Retry after 5 seconds.</p></body></html>"
# By run: the length of an interval, and how long before its start a forecast appears.
STEP_S = {"DAM": 3600, "RTPD": 900, "RTD": 300}
LEAD_S = {"DAM": DAY, "RTPD": 1350, "RTD": 150}
# The Pacific hour of the day before at which a whole day of these appears.
DAILY_HOUR = {"price DAM": 13, "gas DAM": 21}
KINDS = {"SLD_FCST": "load", "SLD_REN_FCST": "solar", "PRC_FUEL": "gas"}


def at(minutes):
    return stamp(T0 + minutes * 60).replace("-00:00", "Z")


def stamp(time_s):
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%S-00:00")


def pacific(time_s):
    return datetime.fromtimestamp(time_s, PACIFIC)


def zipped(name, text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return data.getvalue()


def error(code):
    fault = f"<m:ERROR><m:ERR_CODE>{code}</m:ERR_CODE><m:ERR_DESC>some fault</m:ERR_DESC></m:ERROR>"
    report = f'<m:OASISReport xmlns:m="urn:oasis"><m:MessagePayload><m:RTO>{fault}</m:RTO></m:MessagePayload>'
    return zipped("INVALID_REQUEST.xml", f'<?xml version="1.0"?>{report}</m:OASISReport>')


class FakeClock(WallClock):
    def __init__(self):
        super().__init__()
        self.time_s = T0
        self.alarms = {}

    def now_s(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += max(seconds, 0)
        for minutes in [minutes for minutes in self.alarms if T0 + minutes * 60 <= self.time_s]:
            self.alarms.pop(minutes)()
        self.check()


class Oasis:
    """`values` gives each series by name; `changed` overrides one at (name, minute), and None leaves a gap.

    A value may be a function of the interval's start. A price may be {node: {component: value}}. `fuel_mix` gives
    {fuel: MW} for a start, or None. A series in `daily_hour` appears a whole day at a time. `cut` picks
    the intervals of a request that its reply holds.
    """

    def __init__(self, now_s, tls=None):
        self.cut = lambda starts_s: starts_s
        self.now_s, self.spacing_s, self.most_nodes, self.longest_s = now_s, 5, 10, 31 * DAY
        self.values = {"load DAM": 80, "load RTPD": 90, "load RTD": 150, "price RTPD": 22, "price RTD": 31}
        self.values |= {f"solar {run}": 10 for run in STEP_S}
        self.changed, self.faults, self.requests, self.violations = {}, defaultdict(list), [], []
        self.daily_hour, self.fuel_mix, self.fuel_mixes_asked = dict(DAILY_HOUR), lambda _: None, []
        oasis = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, headers, body = oasis.answer(self.path)
                with suppress(ConnectionError):
                    if status:
                        self.send_response(status)
                        for name, value in ({"Content-Length": len(body)} | headers).items():
                            self.send_header(name, str(value))
                        self.end_headers()
                        self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}/oasisapi"
        self.outlook_url = self.url.replace("oasisapi", "outlook")
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def asked(self, series):
        return [request for request in self.requests if request["series"] == series]

    def answer(self, target):
        url = urlsplit(target)
        if url.path.startswith("/outlook/") and url.path.endswith("/fuelsource.csv"):
            return self._fuel_mix(url.path.split("/")[-2])
        if url.path != "/oasisapi/SingleZip":
            return 404, {}, b"not found"
        query, now_s = dict(parse_qsl(url.query)), self.now_s()
        kind = KINDS.get(query["queryname"], "price")
        run = query.get("execution_type") or query.get("market_run_id", "DAM").replace("RTM", "RTD")
        start_s, end_s = (
            int(datetime.strptime(query[name], "%Y%m%dT%H:%M%z").timestamp())
            for name in ("startdatetime", "enddatetime")
        )
        nodes = query["node"].split(",") if kind == "price" else []
        is_early = bool(self.requests) and now_s - self.requests[-1]["time_s"] < self.spacing_s
        request = {"series": f"{kind} {run}", "time_s": now_s, "span_s": (start_s, end_s), "nodes": nodes}
        self.requests.append(request)
        if is_early or len(nodes) > 10 or not 0 < end_s - start_s <= 31 * DAY or query["resultformat"] != "6":
            self.violations.append(request)
            return 429, {}, LIMIT_PAGE
        if len(nodes) > self.most_nodes or end_s - start_s > self.longest_s:
            return 200, {}, error(1017 if len(nodes) > self.most_nodes else 1004)
        body = self._report(kind, run, self.cut(range(start_s, end_s, STEP_S[run])), nodes, now_s)
        faults = self.faults[request["series"]]
        return _spoilt(faults.pop(0), body) if faults else (200, {}, body)

    def _value(self, series, start_s, now_s):
        kind, run = series.split()
        if series in self.daily_hour:
            published_s = (pacific(start_s).replace(hour=self.daily_hour[series]) - timedelta(days=1)).timestamp()
        else:
            published_s = start_s + STEP_S[run] if kind == "price" else start_s - LEAD_S[run]
        value = self.changed.get((series, (start_s - T0) // 60), self.values.get(series))
        return None if now_s < published_s else value(start_s) if callable(value) else value

    def _report(self, kind, run, starts_s, nodes, now_s):
        rows = []
        for start_s in starts_s:
            span = f"{stamp(start_s)},{stamp(start_s + STEP_S[run])}"
            if kind == "solar" and (wind_mw := self._value(f"wind {run}", start_s, now_s)) is not None:
                rows += [f"{span},{hub},Wind,{wind_mw / 2},{run}" for hub in ("NP15", "SP15")]
            if (value := self._value(f"{kind} {run}", start_s, now_s)) is None:
                continue
            if kind == "load":
                market = "DAM" if run == "DAM" else "RTM"
                rows += [f"{span},1,{market},{area},{mw},{run}" for area, mw in (("CA ISO-TAC", value), ("AVA", 7))]
            elif kind == "solar":
                rows.append(f"{span},NP15,Solar,{value},{run}")
            elif kind == "gas":
                rows.append(f"{span},FRSCE3,{value}")
            else:
                if not isinstance(value, dict):
                    value = {node: {"LMP": value, "MCE": value - 1, "MCC": 1, "MCL": 0, "MGHG": 0} for node in nodes}
                market = run.replace("RTD", "RTM")
                rows += [
                    f"{span},{node},{market},{part},{price}" for node in nodes for part, price in value[node].items()
                ]
        price_column = {"DAM": "MW", "RTPD": "PRC", "RTD": "VALUE"}[run]
        columns = {
            "load": "LOAD_TYPE,MARKET_RUN_ID,TAC_AREA_NAME,MW,EXECUTION_TYPE",
            "solar": "TRADING_HUB,RENEWABLE_TYPE,MW,MARKET_RUN_ID",
            "gas": "FUEL_REGION_ID,PRC",
            "price": f"NODE,MARKET_RUN_ID,LMP_TYPE,{price_column}",
        }
        header = f"INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,{columns[kind]}"
        return zipped("report.csv", "\n".join([header, *reversed(rows), ""])) if rows else error(1000)

    def _fuel_mix(self, folder):
        self.fuel_mixes_asked.append(folder)
        now_s = self.now_s()
        day = datetime.strptime(f"{pacific(now_s):%Y%m%d}" if folder == "current" else folder, "%Y%m%d").replace(
            tzinfo=PACIFIC
        )
        start_s, end_s = (int((day + timedelta(days)).timestamp()) for days in (0, 1))
        mixes = {
            row_s: mix for row_s in range(start_s, min(end_s, int(now_s) - 300), 300) if (mix := self.fuel_mix(row_s))
        }
        if not mixes:
            return 404, {}, b"<html><body>Not found</body></html>"
        lines = [
            ["Time", *mixes[min(mixes)]],
            *([f"{pacific(row_s):%H:%M}", *mix.values()] for row_s, mix in mixes.items()),
        ]
        return 200, {}, "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def _spoilt(fault, body):
    if isinstance(fault, int):
        return (200, {}, error(fault)) if fault >= 1000 else (fault, {}, LIMIT_PAGE if fault == 429 else b"")
    if fault == "silence":
        time.sleep(1.5)
    return {
        "limit page": (200, {}, LIMIT_PAGE),
        "retry after": (429, {"Retry-After": 90}, LIMIT_PAGE),
        "cut zip": (200, {}, body[:-40]),
        "cut transfer": (200, {"Content-Length": len(body)}, body[:-40]),
        "empty": (200, {}, b""),
        "maintenance": (200, {}, b"<html><body>Back soon</body></html>"),
        "hang up": (None, {}, b""),
        "silence": (None, {}, b""),
    }[fault]
