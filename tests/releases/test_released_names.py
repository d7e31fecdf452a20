"""Every module, function, class, method and constant of release 0.1 is still found by its released path."""

import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

RELEASED = [line.split() for line in Path(__file__).with_name("0.1-names.txt").read_text().splitlines()]


def is_found(module, name):
    return reduce(lambda owner, part: getattr(owner, part, import_module), name.split("."), module) is not import_module


def test_every_released_name_is_found():
    lost = [f"{path}:{name}" for path, *names in RELEASED for name in names if not is_found(import_module(path), name)]
    assert lost == []
    assert all(import_module(path) for path, *_ in RELEASED)


def test_an_old_path_gives_the_same_object_in_a_fresh_process():
    script = (
        "from clearing.model import solver; from clearing.desk import Desk; from streams.logs import *\n"
        "import clearing.solver.or_tools as new, clearing.runs.runner as runner, streams.logs.event_log as logs\n"
        "assert solver.solve_linear is new.solve_linear and Desk is runner.Runner and write_log is logs.write_log"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_patch_through_an_old_path_reaches_the_code_and_is_undone():
    from streams.replay import replayer

    real = replayer.clear_logs
    with mock.patch("streams.replay.clear_logs") as fake:
        assert replayer.clear_logs is fake
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("streams.replay.clear_logs", None)
            assert replayer.clear_logs is None
        assert replayer.clear_logs is fake
    assert replayer.clear_logs is real


@pytest.mark.parametrize("path", ["clearing.nothing", "clearing.model.nothing", "streams.kafka.nothing"])
def test_a_path_that_never_existed_is_not_found(path):
    with pytest.raises(ModuleNotFoundError):
        import_module(path)
