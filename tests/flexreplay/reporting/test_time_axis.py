import html
import json
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from clearing.core.horizon import trade_hour
from flexreplay.reporting import build_report
from flexreplay.reporting.clock import Clock
from streams.tables.writer import TableWriter
from tests.blocks import block
from tests.flexreplay.reporting.browser import in_browser

PACIFIC = ZoneInfo("America/Los_Angeles")
FALL_BACK_S = int(datetime(2024, 11, 3, 9, tzinfo=UTC).timestamp())  # 02:00 PDT becomes 01:00 PST
SPIKE_S = FALL_BACK_S + 25 * 60


def times(starts_s, zone=PACIFIC):
    days, hours = zip(*(trade_hour(start_s, zone) for start_s in starts_s), strict=True)
    return {"interval_start": list(starts_s), "trade_date": list(days), "hour_ending": list(hours)}


@pytest.mark.parametrize(
    ("zone", "first", "minutes", "step_min"),
    [
        ("America/Los_Angeles", "2024-11-03T07:00Z", range(0, 240, 5), 5),
        ("America/Los_Angeles", "2024-11-03T08:55Z", [0, 5], 5),
        ("America/Los_Angeles", "2024-11-03T08:55Z", [0, 65], 5),
        ("America/Los_Angeles", "2024-11-03T09:10Z", [0], 5),
        ("America/Los_Angeles", "2024-03-10T09:55Z", [0, 5], 5),
        ("Europe/Berlin", "2024-10-26T22:00Z", range(0, 360, 60), 60),
        ("Asia/Kolkata", "2024-07-01T00:00Z", range(0, 120, 15), 15),
        ("Asia/Kathmandu", "2024-07-01T00:15Z", [0, 60], 60),
    ],
)
def test_the_clock_is_that_of_the_zone_database(zone, first, minutes, step_min):
    moments = [datetime.fromisoformat(first) + timedelta(minutes=minute) for minute in minutes]
    rows = times([int(moment.timestamp()) for moment in moments], ZoneInfo(zone))
    clock = Clock(pl.DataFrame(rows | {"interval_start": moments, "length_s": 60 * step_min}))
    for moment in moments:
        assert clock.local(moment.timestamp()).isoformat() == moment.astimezone(ZoneInfo(zone)).isoformat()


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """30 days at $30, with one interval at $900 in the repeated hour, and none from 10 to 20 minutes after it."""
    folder = tmp_path_factory.mktemp("month")
    every_s = range(FALL_BACK_S - 15 * 86400, FALL_BACK_S + 15 * 86400, 300)
    starts_s = [start_s for start_s in every_s if start_s - SPIKE_S not in (600, 900)]
    lmp = [900 if start_s == SPIKE_S else 30 for start_s in starts_s]
    with TableWriter(folder / "out") as tables:
        tables.write(block("prices", **times(starts_s), area="A", bus="1", lmp=lmp, load_mw=1))
        tables.write(block("prices", **times(starts_s), area="A", bus="1", lmp=25, binding=False))
    return build_report(folder / "out", folder / "report.html")


# Drags across the first chart until about an hour is left, and reports what the charts then show.
DRAG = """<script>(async () => {
const plots = [...document.querySelectorAll(".plot.time")], [plot] = plots;
const pause = () => new Promise((done) => setTimeout(done, 400));
const area = () => plot.querySelector(".nsewdrag").getBoundingClientRect();
const pixel = (time, [from, to] = plot.layout.xaxis.range) => area().left + area().width * (time - from) / (to - from);
const mouse = (target, type, clientX) => target.dispatchEvent(
  new MouseEvent(type, { bubbles: true, buttons: 1, clientX, clientY: area().top + 50 }));
const seen = { wholeTop: plot.layout.yaxis.range[1] };
for (const reach of [86400, 14400, 2400]) {
  const [left, right] = [pixel(SPIKE - reach), pixel(SPIKE + reach)];
  mouse(plot.querySelector(".nsewdrag"), "mousedown", left);
  mouse(document, "mousemove", right);
  mouse(document, "mouseup", right);
  await pause();
}
seen.ranges = plots.map((each) => each.layout.xaxis.range);
seen.ticks = plot.layout.xaxis.ticktext;
seen.lines = plot.querySelectorAll(".js-line").length;
const line = plot.querySelector(".js-line").getAttribute("d"), [from, to] = seen.ranges[0];
const [low, high] = plot.layout.yaxis.range, [, start, top, end] = line.match(/H([\\d.]+)V([\\d.]+)H([\\d.]+)V/);
seen.spike = [start, end].map((x) => from + (to - from) * x / area().width - SPIKE);
seen.height = high - (high - low) * top / area().height;
plot.querySelector(".nsewdrag").dispatchEvent(
  new MouseEvent("mousemove", { bubbles: true, clientX: pixel(SPIKE + 250), clientY: area().top + 50 }));
await pause();
seen.readout = document.querySelector("#readout").innerText;
document.querySelector("#whole").click();
seen.days = plots.map(({ layout: { xaxis: { range } } }) => (range[1] - range[0]) / 86400);
document.title = JSON.stringify(seen);
})()</script>"""


def test_zooming_a_month_shows_a_spike_at_its_own_five_minutes(month):
    dragged = month.with_name("dragged.html")
    dragged.write_text(month.read_text("utf-8") + DRAG.replace("SPIKE", str(SPIKE_S)), "utf-8")
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", in_browser(dragged))[1]))
    assert seen["wholeTop"] > 900
    first, second = seen["ranges"]
    assert first == second == pytest.approx([SPIKE_S - 2400, SPIKE_S + 2400], abs=200)
    assert seen["spike"] == pytest.approx([0, 300], abs=5)
    assert seen["height"] == pytest.approx(900, abs=5)
    assert seen["lines"] == 2  # one on each side of the gap
    assert "01:00<br>UTC-08:00" in seen["ticks"]
    assert seen["readout"].split("\n") == ["3 Nov, 01:25 to 01:30 UTC-08:00", "A: 900.00"]
    assert seen["days"] == [30, 30]


def test_the_spike_is_told_in_local_time_and_what_is_absent_is_named_once(month):
    page = month.read_text("utf-8").partition("</main>")[0]
    assert "spike was $900.00/MWh, at every bus in the interval from 2024-11-03 01:25 UTC-08:00." in page
    assert "--interval 2024-11-03T01:25-08:00 --bus 1</code>" in page
    assert re.findall("<h2>(.*?)</h2>", page) == ["Prices"]
    assert page.count("Left out as empty or all zero: ") == 1
    assert "shortage of" not in page
