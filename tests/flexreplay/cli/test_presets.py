"""Each preset, chosen on the command line, on an award that a full line would strand."""

import csv

import pytest

from tests.support import line, load, near, network, requirement, rtd_only, unit, write_jsonl

LOG = [
    rtd_only(2, end=5),
    network("AB", line("AB", 100)),
    unit("CHEAP", 500, 20),
    unit("LOCAL", 500, 50, "B", frp=False),
    load([80, 80], "B"),
    requirement(40),
]
ZONAL, NODAL = (0, 20), (30, 0)


@pytest.mark.parametrize(
    ("options", "price_and_stranded_mw"),
    [
        *((f"--preset caiso-{year}", ZONAL) for year in (2016, 2018, 2020, 2022)),
        ("--preset caiso-2023-02", NODAL),
        ("--preset caiso-2023", NODAL),
        ("--preset caiso-2022 --set frp.design=nodal", NODAL),
    ],
)
def test_a_preset_chooses_its_design(cli, tmp_path, options, price_and_stranded_mw):
    write_jsonl(tmp_path / "log.jsonl", LOG)
    outcome = cli("replay", "log.jsonl", "--out", "out", "--format", "csv", *options.split())
    assert outcome.status == 0, outcome.err
    with (tmp_path / "out" / "ramp.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if (row["area"], row["direction"]) == ("SYSTEM", "up"))
    assert (float(row["price"]), float(row["stranded_mw"])) == near(price_and_stranded_mw)


def test_an_unknown_preset_is_refused_with_the_known_ones(cli, tmp_path):
    write_jsonl(tmp_path / "log.jsonl", LOG)
    outcome = cli("replay", "log.jsonl", "--out", "out", "--preset", "caiso-1999")
    assert outcome.status != 0
    assert "--preset" in outcome.err
    assert "caiso-2016" in outcome.err
