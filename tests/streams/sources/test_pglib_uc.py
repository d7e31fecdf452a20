"""A pglib-uc case of our own, with round numbers."""

import json
from datetime import datetime, timedelta

import pytest

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.pglib_uc import Options, import_events
from tests.support import forecast, near, replay

START = datetime.fromisoformat("2015-06-01T00:00-07:00")
CASE = json.dumps(
    {
        "time_periods": 2,
        "demand": [120, 180],
        "reserves": [10, 15],
        "thermal_generators": {
            "coal": {
                "must_run": 1,
                "power_output_minimum": 50,
                "power_output_maximum": 250,
                "ramp_up_limit": 1200,
                "ramp_down_limit": 1500,
                "time_up_minimum": 8,
                "time_down_minimum": 4,
                "unit_on_t0": 1,
                "power_output_t0": 90,
                "time_up_t0": 3,
                "startup": [{"lag": 4, "cost": 100}, {"lag": 9, "cost": 300}],
                "piecewise_production": [{"mw": 50, "cost": 900}, {"mw": 150, "cost": 2900}, {"mw": 250, "cost": 5900}],
            },
            "gas": {
                "power_output_minimum": 10,
                "power_output_maximum": 10,
                "time_down_minimum": 3,
                "unit_on_t0": 0,
                "time_down_t0": 2,
                "piecewise_production": [{"mw": 10, "cost": 10}],
            },
        },
        "renewable_generators": {"roof_PV": {"power_output_minimum": [5, 0], "power_output_maximum": [30, 10]}},
    },
    indent=1,
)


@pytest.fixture
def imported(tmp_path):
    def read(text=CASE, encoding="utf-8", **options):
        path = tmp_path / "2015-06-01_small.json"
        path.write_text(text, encoding=encoding)
        return import_events(path, Options(**options), Notes())

    return read


def first(events, type_):
    return next(event for event in events if event.type == type_)


def test_a_unit_keeps_its_costs_limits_and_state(imported):
    unit, bid, state = (first(imported(), type_) for type_ in ("resource", "bid", "telemetry"))
    assert (unit.ramp_mw_per_min, unit.min_up_min, unit.min_down_min) == (20, 480, 240)
    assert (bid.energy, bid.min_load_cost, bid.startup_cost) == (((150, 20), (250, 30)), 900, 300)
    assert (state.mw, state.since) == (90, START - timedelta(hours=3))


def test_the_case_clears_and_a_cheap_unit_waits_out_its_time_down(imported):
    tables = replay(imported())
    assert tables.mw("gas", run="RTD") == near([0] * 12 + [10] * 12)
    assert tables.mw("coal", run="RTD") == near([90] * 12 + [160] * 12)
    assert tables.lmp("main", run="RTD") == near([20] * 12 + [30] * 12)
    required = tables.column("capacity_prices", "requirement_mw", run="DAM", product="spinning", area="SYSTEM")
    assert required == [10, 15]


def test_the_fleet_alone_serves_another_logs_load_at_scaled_costs(imported):
    tables = replay(imported(fleet_only=True, cost_scale=2), forecast([200], step_min=60, area="main"))
    assert tables.lmp("main", run="RTD") == near([60] * 12)


def test_interpolation_runs_between_the_middles_of_hours(imported):
    assert first(imported(interpolate=True), "forecast").mw[5:8] == (120, 122.5, 127.5)


def test_encoding_and_letter_case_of_fields_change_nothing(imported):
    assert imported(CASE.replace("must_run", "Must_Run"), "utf-16") == imported()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"time_periods": 2', '"time_periods": 3', "demand: has 2 values, and time_periods is 3"),
        ('"time_periods": 2,', '"time_periods": 2', "line 3, column 2: is not JSON"),
        ('"gas"', '"coal"', "'coal' is listed 2 times"),
        ('"mw": 150', '"mw": 40', r"thermal_generators.coal.piecewise_production\[1\].mw: must rise"),
        ('minimum": 50', 'minimum": NaN', "thermal_generators.coal.power_output_minimum"),
        ('minimum": 50', 'minimum": 500', "power_output_minimum: is above the maximum of 250"),
    ],
)
def test_bad_input_is_named(imported, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(CASE.replace(old, new))
