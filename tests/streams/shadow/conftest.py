import pytest

from flexreplay.commands import shadow
from streams.shadow import timing
from tests.flexreplay.cli.conftest import cli  # noqa: F401
from tests.streams.shadow.oasis_server import FakeClock, Oasis
from tests.streams.shadow.rig import Rig


@pytest.fixture
def rig(cli, tmp_path, monkeypatch):  # noqa: F811
    rig = Rig(cli, tmp_path, clock := FakeClock(), Oasis(clock.now_s))
    monkeypatch.setattr(timing, "WallClock", rig.fresh_clock)
    # The rig always gives --url. Whatever a test leaves out, Today's Outlook is on loopback too.
    monkeypatch.setattr(shadow, "OUTLOOK_URL", rig.oasis.outlook_url)
    yield rig
    rig.oasis.close()
    assert not rig.oasis.violations
