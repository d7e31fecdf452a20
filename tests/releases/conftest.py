from importlib import metadata

import pytest

from tests.flexreplay.cli.conftest import cli  # noqa: F401
from tests.streams.kafka.conftest import broker, certificates, site  # noqa: F401
from tests.streams.shadow.conftest import rig  # noqa: F401


@pytest.fixture(autouse=True)
def later_version(monkeypatch):
    """The installed metadata may be older than the code."""
    real = metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "9.9.9" if name == "flexreplay" else real(name))
