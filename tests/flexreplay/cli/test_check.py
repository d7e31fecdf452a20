import subprocess
import sys

import pytest

from tests.support import bid, load, network, outage, resource, unit, write_jsonl

GOOD = [network(), unit("GAS", 100, 20), load([80, 90])]


def test_a_valid_log(cli, tmp_path):
    status, out, err = cli("check", write_jsonl(tmp_path / "a.jsonl", GOOD))
    assert (status, err) == (0, "")
    assert "4 events, all valid" in out
    assert "2024-07-10T00:00:00Z to 2024-07-10T00:10:00Z" in out


@pytest.mark.parametrize("command", [["check"], ["replay", "--out", "out"]])
def test_each_bad_event_is_named_in_order_of_file_and_line(cli, tmp_path, command):
    falling = bid("GAS", [[50, 30], [100, 20]], at=5)
    write_jsonl(tmp_path / "a.jsonl", GOOD, falling, outage(resource="GAZ"), resource("X", 1, pmaxmw=1))
    write_jsonl(tmp_path / "b.jsonl", load([1], market="other"), {"type": "bids"})
    status, out, err = cli(*command, "a.jsonl", "b.jsonl")
    *events, total = err.splitlines()
    assert (status, out) == (2, "")
    assert [line.split(": ")[:2] for line in events] == [
        ["a.jsonl:5", "energy[1]"],
        ["a.jsonl:6", "resource"],
        ["a.jsonl:7", "pmaxmw"],
        ["b.jsonl:1", "bus"],
        ["b.jsonl:2", "type"],
    ]
    assert total.startswith("error: 5 bad events of 9")
    assert not (tmp_path / "out").exists()


def test_the_likely_cause_of_many_bad_events_is_repeated_last(cli, tmp_path):
    write_jsonl(tmp_path / "a.jsonl", network(colour="red"), [load([1])] * 30)
    assert cli("check", "a.jsonl").err.endswith("a.jsonl:1: colour: unknown field\n")


def test_settings_decide_what_is_valid(cli, tmp_path):
    log = write_jsonl(tmp_path / "a.jsonl", network(), unit("G", 100, 1500), load([80]))
    assert cli("check", log).status == 2
    assert cli("check", log, "--set", "bids.cap=2000").status == 0


def test_a_message_cannot_steer_the_terminal(cli, tmp_path):
    write_jsonl(tmp_path / "a.jsonl", network(**{"\x1b[2J[/b]\n": 1}))
    assert r"a.jsonl:1: \x1b[2J[/b]\n: unknown field" in cli("check", "a.jsonl").err


@pytest.mark.parametrize("arguments", [["--debug", "check", "x"], ["check", "x", "--debug"], ["check", "x"]])
def test_a_traceback_needs_debug(cli, arguments):
    status, _, err = cli(*arguments)
    assert status == 2
    assert err.endswith("error: x: No such file or directory\n")
    assert ("Traceback" in err) == ("--debug" in arguments)


def test_a_log_may_be_a_pipe(tmp_path):
    log = write_jsonl(tmp_path / "a.jsonl", GOOD).read_bytes()
    done = subprocess.run([sys.executable, "-m", "flexreplay", "check", "/dev/stdin"], input=log, capture_output=True)
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, b"4 events, all valid")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "flexreplay", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"faust", "kafka", "numpy", "ortools", "pyarrow", "pydantic", "scipy"}
