"""`flexreplay init`, and `import tables` on what it writes."""

import csv
import shlex
from pathlib import Path

import pytest


def test_the_printed_commands_give_the_prices_of_the_merit_order(cli):
    printed = cli("init", "our market").out.splitlines()
    commands = [shlex.split(line)[1:] for line in printed if line.startswith("  flexreplay ")]
    assert [cli(*command).status for command in commands * 2] == [0] * 4
    with Path("our market/results/prices.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["run"], row["binding"]) == ("RTD", "true")]
    # Load less sun is 180, 240, 330, 390, 430 and 440 MW. The stack is $20 to 200 MW, $26 to 300 and $38 to 500,
    # which the outage cuts to 380 in the fifth quarter, so the $90 peaker runs.
    expected = [price for price in (20, 26, 38, 38, 90, 38) for _ in range(3)]
    assert [float(row["lmp"]) for row in rows] == pytest.approx(expected)


def test_edited_tables_are_replaced_only_when_asked(cli):
    Path("bids.csv").write_text("mine")
    refused = cli("init", ".")
    assert (refused.status, "already holds bids.csv" in refused.err) == (2, True)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("bids.csv", "mine")]
    assert cli("init", ".", "--force").status == 0
    assert Path("bids.csv").read_text().startswith("resource,")


def test_the_log_never_replaces_a_table(cli):
    cli("init", "in")
    bids = Path("in/bids.csv").read_text()
    refused = cli("import", "tables", "in", "-o", "in/bids.csv")
    assert (refused.status, "is one of the files to read" in refused.err) == (2, True)
    assert Path("in/bids.csv").read_text() == bids


def test_the_time_zone_places_local_times(cli):
    cli("init", "in")
    assert cli("import", "tables", "in", "-o", "log.jsonl", "--timezone", "Europe/Berlin").status == 0
    assert '"start":"2024-07-10T15:00:00Z"' in Path("log.jsonl").read_text()
    assert "did you mean 'Europe/Berlin'" in cli("import", "tables", "in", "-o", "x", "--timezone", "Europe/Berln").err
