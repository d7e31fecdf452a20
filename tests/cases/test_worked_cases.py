"""Each folder holds a log and the answers, published or worked by arithmetic, that it must give."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import minutes, near, replay

HERE = Path(__file__).parent
EXPECTED = {path.parent.name: json.loads(path.read_text(encoding="utf-8")) for path in HERE.glob("*/expected.json")}
COMMAND_CASES = sorted(case for case, expected in EXPECTED.items() if "import" in expected or "options" in expected)
CASES = sorted(EXPECTED.keys() - COMMAND_CASES)


def log_of(case):
    return (HERE / case / "events.jsonl").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("case", CASES)
def test_case_holds(case):
    out = replay(log_of(case))
    for check in EXPECTED[case]["checks"]:
        where = {"binding": None} | check["where"]
        where |= {key: minutes(where[key]) for key in ("interval_start", "run_at") if key in where}
        if "column" in check:
            assert out.one(check["table"], **where)[check["column"]] == near(check["value"], check["tolerance"]), check
        elif "rows" in check:
            assert len(out.rows(check["table"], **where)) == check["rows"], check
        else:
            assert out.rows(check["table"], **where), check


def flexreplay(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "flexreplay", *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("case", COMMAND_CASES)
def test_case_holds_through_the_commands(case, tmp_path):
    """An `import` command makes one more log from the case's files, and `options` go to the replay."""
    folder, expected = HERE / case, EXPECTED[case]
    logs, files = sorted(folder.glob("*.jsonl")), {path.name: path for path in folder.iterdir()}
    if "import" in expected:
        logs.insert(0, tmp_path / "imported.jsonl")
        flexreplay("import", *(files.get(word, word) for word in expected["import"]), "-o", logs[0])
    flexreplay("replay", *logs, "--out", tmp_path / "out", "--format", "csv", *expected.get("options", []))
    for check in expected["checks"]:
        where = {key: str(value).lower() if isinstance(value, bool) else value for key, value in check["where"].items()}
        with (tmp_path / "out" / f"{check['table']}.csv").open(newline="", encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if where.items() <= row.items()]
        if "column" in check:
            assert [float(row[check["column"]]) for row in rows] == near([check["value"]], check["tolerance"]), check
        else:
            assert len(rows) == check["rows"] if "rows" in check else rows, check
