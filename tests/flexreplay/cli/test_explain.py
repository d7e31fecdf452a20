import json

import pytest

from tests.support import line, load, near, network, rtd_only, unit, write_jsonl

WHEN = "--interval", "2024-07-10T00:00:00Z"


@pytest.fixture(autouse=True)
def log(tmp_path):
    units = unit("GA", 500, 20), unit("GB", 500, 50, "B")
    loads = load([25, 25]), load([75, 5], "B")
    return write_jsonl(tmp_path / "log.jsonl", rtd_only(), network("AB", line("AB", 10)), units, loads)


def test_a_price_is_told_in_words(cli):
    status, out, _ = cli("explain", "log.jsonl", *WHEN, "--bus", "B")
    assert status == 0
    for words in ("was 50.00 $/MWh", "42.50  energy", "shift factor -0.2500, shadow price 30.00", "GB at bus B"):
        assert words in out


def test_an_area_has_the_mean_by_load_and_any_time_finds_its_interval(cli):
    told = json.loads(
        cli("explain", "log.jsonl", "--interval", "2024-07-09 17:03-07:00", "--area", "SYSTEM", "--json").out
    )
    assert (told["interval_start"], told["price"]) == ("2024-07-10T00:00:00Z", near(0.25 * 20 + 0.75 * 50))


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_results_folder_brings_its_log_and_settings(cli, format):
    cheap = "--set", "penalties.overload=12", "--set", "penalties.scheduling.overload=20"
    assert cli("replay", "log.jsonl", "-o", "out", "--format", format, *cheap).status == 0
    status, out, _ = cli("explain", "out", *WHEN, "--bus", "B")
    assert (status, "was 32.00" in out, "overloaded" in out) == (0, True, True)
    status, _, err = cli("explain", "out", *WHEN, "--bus", "B", "--set", "penalties.overload=13")
    assert (status, "32.00 at bus B, but clearing again gives 33.00" in err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*WHEN, "--bus", "b"), "did you mean 'B'?"),
        ((*WHEN, "--area", "nowhere"), "unknown area"),
        (WHEN, "either --bus or --area"),
        ((*WHEN, "--bus", "A", "--run", "fmm"), "no FMM run"),
        ((*WHEN, "--bus", "A", "--ramp", "sideways"), "down, up"),
        ((*WHEN, "--bus", "A", "--market", "other"), "unknown market"),
        (("--interval", "2024-07-11T00:00Z", "--bus", "A"), "covers 2024-07-10T00:00:00Z to 2024-07-10T00:10:00Z"),
        (("--interval", "2024-07-10T00:10Z", "--bus", "A"), "the last that has one starts at 2024-07-10T00:05:00Z"),
        (("--interval", "2024-07-10T00:00", "--bus", "A"), "no time zone"),
        (("--interval", "7/10/2024", "--bus", "A"), "is not a time"),
    ],
)
def test_a_bad_question_gets_help(cli, arguments, message):
    status, out, err = cli("explain", "log.jsonl", *arguments)
    assert (status, out) == (2, "")
    assert message in err
