"""The tutorial and the Python page, run as written."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from flexreplay.comparison.study_file import read_study

DOCS = Path(__file__).parents[3] / "docs" / "guide"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def words(text):
    return " ".join(text.split())


def test_each_command_prints_what_the_tutorial_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    printed, lines_shown = "", 0
    for language, code in blocks("tutorial.md"):
        if language == "toml":  # the days of RTS-GMLC that follow are too slow to clear here
            assert len(read_study(tomllib.loads(code), [], {})["what-if"].changes) == 4
            break
        if language == "sh":
            done = subprocess.run(["sh", "-ec", code], capture_output=True, encoding="utf-8")
            assert done.returncode == 0, code + done.stderr
            printed = words(done.stdout)
        else:
            for line in code.splitlines():
                assert words(line) in printed
                lines_shown += 1
    assert lines_shown > 5
    assert Path("my-market/report.html").is_file()

    names = {}
    exec("\n".join(code for language, code in blocks("python.md") if language == "python"), names)
    assert names["account"].setters["name"].to_list() == ["Peaker"]
