"""`import outlook` on small files in the layout of Today's Outlook."""

from datetime import UTC, date, datetime, timedelta

import pytest

from schemas.codec import dump_event
from schemas.events import Resource
from streams.errors import InputError
from streams.logs.event_log import write_log
from streams.sources.notes import Notes
from streams.sources.outlook import Options, import_events
from tests.streams.sources.caiso_layouts import served

TIMES = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 5)]
MIDNIGHT = datetime(2021, 7, 6, 7, tzinfo=UTC)
STEP = timedelta(minutes=5)


def write(folder, day, rows, times=TIMES, name=None):
    path = folder / (name or f"{day.replace('/', '-')} {next(iter(rows))}.csv")
    lines = [[f"Outlook {day}", *times], *([label, *values] for label, values in rows.items())]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return path


def imported(*paths, **options):
    return list(import_events(paths, Options(**options), Notes()))


def known(events, at=None, resource=None):
    """MW by interval, as a run starting at `at` sees it."""
    mw = {}
    for event in events:
        if event.type == "forecast" and event.resource == resource and (at is None or event.at <= at):
            values = [value for value in event.mw for _ in range(int(event.step_min) // 5)]
            mw |= {event.start + number * STEP: value for number, value in enumerate(values)}
    return mw


def test_load_is_the_hour_ahead_forecast_plus_the_latest_error_halving_in_12_hours(tmp_path):
    rows = {"Hour ahead forecast": [1000] * 289, "Demand (5 min. avg.)": [1100] * 288 + [""]}
    events = imported(write(tmp_path, "07/06/2021", rows, [*TIMES, "00:00"]))
    noon = MIDNIGHT + 144 * STEP
    assert known(events, noon)[noon + 11 * STEP] == round(1000 + 100 * 0.5 ** (1 / 12), 2)
    assert max(known(events, noon)) == noon + 23 * STEP
    assert known(events, MIDNIGHT)[MIDNIGHT] == 1000


def test_the_hour_ahead_quarters_are_joined_at_their_middles(tmp_path):
    by_end_of_interval = [1000 + 30 * ((number - 1) // 3) for number in range(289)]
    rows = {"Hour-ahead forecast": by_end_of_interval, "Demand": [0] * 288}
    mw = known(imported(write(tmp_path, "07/06/2021", rows, [*TIMES, "00:00"])), MIDNIGHT)
    assert [mw[MIDNIGHT + number * STEP] for number in range(1, 5)] == [1000, 1010, 1020, 1030]


def test_nothing_said_by_noon_depends_on_what_came_later(tmp_path):
    def said_by_noon(later_mw):
        rows = {name: [500 + step for step in range(144)] + [later_mw] * 144 for name in ("Demand", "Solar", "Wind")}
        rows["Hour ahead forecast"] = [600 + step for step in range(168)] + [later_mw] * 120
        before = write(tmp_path, "07/05/2021", {name: range(288) for name in rows})
        events = imported(before, write(tmp_path, "07/06/2021", rows), day=date(2021, 7, 6))
        noon = MIDNIGHT + 144 * STEP
        return [dump_event(event) for event in events if event.at.year == 2021 and event.at <= noon]

    assert said_by_noon(100) == said_by_noon(9000) != []


def test_solar_follows_the_day_before_and_wind_stays_level(tmp_path):
    rows = {"Solar": range(288), "Wind": range(288), "Geothermal": [90] * 288}
    events = imported(write(tmp_path, "07/05/2021", rows), write(tmp_path, "07/06/2021", rows), day=date(2021, 7, 6))
    noon = MIDNIGHT + 144 * STEP
    assert [known(events, noon, name)[noon + 10 * STEP] for name in rows] == [154, 143, 90]
    assert {event.resource: event.energy[0][1] for event in events if event.type == "bid"} == {
        "Solar": 0,
        "Wind": 0,
        "Geothermal": -150,
    }


def test_history_holds_the_rules_errors(tmp_path):
    rows = {"Demand": [900] * 288, "Wind": range(288)}
    events = imported(write(tmp_path, "07/05/2021", rows), write(tmp_path, "07/06/2021", rows), day=date(2021, 7, 6))
    fmm, rtd = [event for event in events if event.type == "history"][:2]
    # Wind rises 1 MW a step. RTD's advisory value is one step older than the binding one, and FMM's 9 to 11.
    assert (rtd.wind.error_mw[99], fmm.wind.error_mw[99:102], rtd.load.error_mw[99]) == (1, (9, 10, 11), 0)


@pytest.mark.parametrize(
    ("day", "times", "intervals"),
    [
        ("03/10/2024", TIMES, 276),
        ("03/10/2024", TIMES[:24] + TIMES[36:], 276),
        ("11/03/2024", TIMES, 300),
        ("11/03/2024", TIMES[:24] + TIMES[12:], 300),
        ("07/06/2021", TIMES[:50], 50),
    ],
)
def test_clock_changes_and_short_days(tmp_path, day, times, intervals):
    mw = known(imported(write(tmp_path, day, {"Demand": [700] * len(times)}, times)))
    assert (len(mw), set(mw.values())) == (intervals, {700})


def test_a_short_hole_is_bridged_and_a_long_one_is_left_out(tmp_path):
    demand = [700] * 20 + [""] * 24 + [700] * 56 + [""] * 25 + [700] * 163
    mw = known(imported(write(tmp_path, "07/06/2021", {"Demand": demand})))
    assert mw == {MIDNIGHT + step * STEP: 700 for step in (*range(100), *range(125, 288))}


def test_net_demand_alone_gives_wind_and_solar_and_scales_to_a_fleet(tmp_path):
    write_log(tmp_path / "fleet.jsonl", [Resource(at=MIDNIGHT, id="G", bus="main", pmax_mw=100)])
    path = write(tmp_path, "07/06/2021", {"Demand": [1000] * 288, "Net demand": [800] * 288})
    events = imported(path, fleet=[tmp_path / "fleet.jsonl"])
    assert (known(events)[MIDNIGHT], known(events, resource="Wind and solar")[MIDNIGHT]) == (100, 20)


def test_a_spreadsheets_clock_times_give_the_same_events(tmp_path):
    times = [f"{MIDNIGHT.replace(hour=0) + step * STEP:%I:%M:%S %p}".lstrip("0") for step in range(288)]
    saved = write(tmp_path, "2021-07-06", {"DEMAND": range(288)}, times)
    saved.write_text("".join(f",{line}\n" for line in ["Title", *saved.read_text().splitlines()]))
    assert imported(saved) == imported(write(tmp_path, "07/06/2021", {"Demand": range(288)}))


@pytest.mark.parametrize(
    ("day", "rows", "times", "message"),
    [
        ("07/06/2021", {"Demand": [1, "x"]}, TIMES[:2], "line 2, column '00:05'.*not a number"),
        ("07/06/2021", {"Demand": [1, 2, 3]}, ["00:00", "00:05", "00:05"], "repeated or out of order"),
        ("07/06/2021", {"Demand": [1, 2]}, ["00:00", "00:07"], "five-minute mark"),
        ("07/06/2021", {"Coal": [1, 2]}, TIMES[:2], "has no row of Today's Outlook"),
        ("07/06/2021", {"Demand": [1, 2], "demand": [1, 3]}, TIMES[:2], "earlier row or file gave 2"),
        ("today", {"Demand": [1, 2]}, TIMES[:2], "needs the file's day"),
    ],
)
def test_bad_files_are_explained(tmp_path, day, rows, times, message):
    with pytest.raises(InputError, match=message):
        imported(write(tmp_path, day, rows, times))


def test_the_served_layout_has_time_down_the_rows_and_its_day_in_its_path(tmp_path):
    day = date(2021, 7, 6)
    demand = {"Day ahead forecast": 19_000, "Hour ahead forecast": 20_000, "Current demand": 20_000}
    (tmp_path / "demand-20210706.csv").write_text(served(day, demand, [*TIMES, "00:00"]))
    (tmp_path / "fuelsource.csv").write_text(served(day))
    events = imported(*tmp_path.iterdir(), day=day)
    for name, mw in ((None, 20_000), ("Wind", 3000), ("Solar", 0)):
        assert known(events, resource=name) == {MIDNIGHT + step * STEP: mw for step in range(288)}
    assert list(known(events, MIDNIGHT - timedelta(hours=14)).values()) == [19_000] * 288
    with pytest.raises(InputError, match="does not write the day"):
        imported(*tmp_path.iterdir())


def test_the_day_ahead_forecast_is_known_the_morning_before(tmp_path):
    by_end_of_interval = [9999] + [1000 + step // 12 for step in range(287)]
    rows = {"Demand": [900] * 288, "Net demand": [800] * 288, "Day-ahead forecast": by_end_of_interval}
    rows["Day-ahead net forecast"] = [700] * 288
    events, close = imported(write(tmp_path, "07/06/2021", rows)), MIDNIGHT - timedelta(hours=14)
    assert list(known(events, close).values()) == [1000 + step // 12 for step in range(288)]
    assert list(known(events, close, "Wind and solar").values()) == [300 + step // 12 for step in range(288)]
