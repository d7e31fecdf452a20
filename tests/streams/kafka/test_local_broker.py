"""Mistakes in the local broker's options end in one message, before Java starts."""

import subprocess
import sys

import pytest

from streams.errors import RunError
from streams.kafka import local_broker


@pytest.mark.parametrize("port", [-1, 2**16])
def test_a_port_beyond_sixteen_bits_is_bad_usage(port):
    command = [sys.executable, "-m", "streams.kafka.local_broker", f"--port={port}"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.endswith(f"--port: should be from 0 to 65535 (got {port})\n")


def test_a_file_in_place_of_the_data_folder_is_named_and_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(local_broker, "missing_tools", lambda: None)
    (file := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(RunError, match=r"notes\.txt: cannot hold the broker's data"):
        local_broker.LocalBroker(file).start()
    assert file.read_text() == "mine"
