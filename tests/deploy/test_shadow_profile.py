"""The compose file's shadow, with a small model and a loopback OASIS, scraped by a real Prometheus."""

import time

import yaml

from streams.kafka.local_broker import free_port
from tests.deploy.prometheus import ROOT, write_config
from tests.streams.kafka.harness import eventually
from tests.streams.shadow.conftest import rig  # noqa: F401
from tests.streams.shadow.oasis_server import at

_STEP_S = 0.2


def test_the_shadow_fills_its_panels_under_a_market_name_of_its_own(rig, prometheus, tmp_path):  # noqa: F811
    port, started_s, seen = str(free_port()), time.time(), {}
    config = write_config(tmp_path, f"127.0.0.1:{port}", "flexreplay-shadow")
    server = prometheus(f"--config.file={config}", f"--storage.tsdb.path={tmp_path}/data")

    def look():
        eventually(lambda: server.values("sum(increase(flexreplay_oasis_requests_total[1h]))"))
        eventually(lambda: server.values('flexreplay_lmp_dollars_per_mwh{run="RTD", market="shadow"}') == {None: 20})
        time.sleep(_STEP_S)  # a range query's last step may lie this far before its end
        seen["empty"] = server.empty_panels("shadow", None, started_s, time.time(), _STEP_S)
        seen["markets"] = server.get("label/market/values")

    command = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["shadow"]["command"]
    assert command[:3] == ["shadow", "--model", "caiso"]
    here = {"0.0.0.0": "127.0.0.1", "6067": port, "/home/flexreplay/shadow": rig.out}
    rig.oasis.faults["price RTD"] = [503]
    rig.clock.alarms[10] = lambda: rig.oasis.changed.update({("price RTD", 0): 99})
    rig.clock.alarms[20] = look
    rig.run(*(here.get(word, word) for word in command[3:]), "--end", at(30))
    assert seen == {"empty": [], "markets": ["shadow"]}
