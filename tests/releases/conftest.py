import os

import pytest

from tests.flexreplay.cli.conftest import cli  # noqa: F401
from tests.streams.kafka.conftest import broker, certificates, site  # noqa: F401
from tests.streams.shadow.conftest import rig  # noqa: F401


@pytest.fixture(autouse=True)
def later_version(monkeypatch, tmp_path_factory):
    """This process and its children take themselves for version 9.9.9, whichever is installed."""
    record = tmp_path_factory.mktemp("version") / "flexreplay-9.9.9.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: flexreplay\nVersion: 9.9.9\n")
    monkeypatch.syspath_prepend(record.parent)
    monkeypatch.setenv("PYTHONPATH", str(record.parent), prepend=os.pathsep)
