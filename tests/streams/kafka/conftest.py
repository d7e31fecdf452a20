import os
import shutil
import uuid

import pytest

from streams.kafka.local_broker import LocalBroker, missing_tools
from tests.flexreplay.cli.conftest import cli  # noqa: F401
from tests.streams.kafka import secured
from tests.streams.kafka.harness import Site


def lacking(reason):
    (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    if not shutil.which("openssl"):
        lacking("`openssl` is not on the PATH")
    return secured.make_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def broker(tmp_path_factory, certificates):
    if reason := missing_tools():
        lacking(reason)
    properties = secured.broker_properties(certificates) | {"group.max.session.timeout.ms": 600_000}
    node = LocalBroker(tmp_path_factory.mktemp("kafka"), listeners=secured.LISTENERS, properties=properties)
    try:
        node.start()
        yield node
    finally:
        node.stop(grace_s=0)


@pytest.fixture
def site(broker, cli, tmp_path):  # noqa: F811
    """Topics of its own on the session's broker."""
    site = Site(broker.address, f"test-{uuid.uuid4().hex[:8]}", cli, tmp_path)
    yield site
    site.close()
