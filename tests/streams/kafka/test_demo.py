"""`flexreplay demo --kafka`, as a process with a broker of its own."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import islice

import pytest

from streams.kafka.local_broker import missing_tools
from tests.streams.kafka.conftest import lacking
from tests.support import line, load, network, rtd_only, unit, write_jsonl


def test_it_ticks_in_local_time_and_leaves_nothing_after_ctrl_c(tmp_path):
    if reason := missing_tools():
        lacking(reason)
    grid = [rtd_only(), network("AB", line("AB", 50)), unit("G", 100, 20), unit("H", 100, 45, "B")]
    log = write_jsonl(tmp_path / "log.jsonl", grid, load([80] * 288, "B"))
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "flexreplay", "demo", "--kafka", "--log", log, "--speed", "1000"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, start_new_session=True) as demo:
        try:
            ticks = list(islice((text.split() for text in demo.stdout if "RTD" in text and "!" not in text), 2))
            demo.send_signal(signal.SIGINT)  # to the demo alone, so it must stop the others itself
            assert demo.wait(60) == 130
            with pytest.raises(ProcessLookupError):
                os.killpg(demo.pid, 0)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(demo.pid, signal.SIGKILL)
    figures = ["RTD", "80", "$45.00", "$20.00", "A", "$45.00", "B", "$0.00"]
    assert ticks == [["Jul", "09", "17:00", *figures], ["Jul", "09", "17:05", *figures]]
    assert not list(scratch.iterdir())


def test_it_says_that_java_is_missing(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = cli("demo", "--kafka")
    assert outcome.status == 1
    assert "`java` is not on the PATH" in outcome.err
