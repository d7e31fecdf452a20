import os
import subprocess
import sys
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import flexreplay
from clearing.solver.highspy_clash import importing_or_tools


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(flexreplay.__file__).parents[1])}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("file", ["schemas.py", "streams.py", "clearing/__init__.py"])
def test_a_module_that_hides_one_of_ours_is_named(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('it must not be run')")
    (tmp_path / "script.py").write_text("import flexreplay")
    hiding = tmp_path / Path(file).parts[0]
    assert f"ImportError: {hiding}: hides flexreplay's own package" in python(tmp_path, "script.py").stderr


def test_the_command_ignores_such_a_module_and_a_folder_of_data(tmp_path):
    (tmp_path / "streams.py").write_text("raise SystemExit('it must not be run')")
    (tmp_path / "schemas").mkdir()
    assert python(tmp_path, "-c", "import flexreplay").stderr.count("streams.py: hides") == 1
    assert python(tmp_path, "-m", "flexreplay", "--version").stdout.startswith("flexreplay ")


def test_highspy_is_named_when_it_came_first(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy._core", sys)
    with pytest.raises(ImportError, match="cannot share a process"), importing_or_tools():
        raise ImportError("libortools.so.9: undefined symbol")


def test_highspy_is_named_when_it_comes_second(tmp_path, monkeypatch):
    import_module("clearing.solver.or_tools")
    (tmp_path / "highspy").mkdir()
    (tmp_path / "highspy" / "__init__.py").write_text("from . import _core")
    (tmp_path / "highspy" / f"_core{EXTENSION_SUFFIXES[0]}").write_text("a library that does not load")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="cannot share a process"):
        import_module("highspy")
