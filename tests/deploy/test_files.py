"""What can be checked of the deployment without running it."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml
from prometheus_client import REGISTRY

from streams.kafka.local_broker import KAFKA_VERSION
from streams.monitoring import metrics  # noqa: F401
from streams.shadow import poll_metrics  # noqa: F401
from tests.deploy.prometheus import DASHBOARDS, ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()
RULES = (ROOT / "deploy/prometheus/rules.yml").read_text()
RULE_TESTS = Path(__file__).with_name("rules_test.yml")


def succeeds(*command):
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def mounted(service, path):
    """The file of this repository that a container sees at `path`."""
    mounts = (volume.split(":")[:2] for volume in SERVICES[service]["volumes"])
    (found,) = (ROOT / source / Path(path).relative_to(target) for source, target in mounts if path.startswith(target))
    assert found.exists()
    return found


def test_alert_rules(promtool):
    succeeds(promtool, "check", "config", mounted("prometheus", SERVICES["prometheus"]["command"][0].split("=")[1]))
    succeeds(promtool, "test", "rules", RULE_TESTS)


def test_every_rule_is_seen_to_fire_and_is_documented():
    alerts = set(re.findall(r"alert: (\w+)", RULES))
    checks = [check for test in yaml.safe_load(RULE_TESTS.read_text())["tests"] for check in test["alert_rule_test"]]
    assert {check["alertname"] for check in checks if check["exp_alerts"]} == alerts
    page = (ROOT / "docs/operations/monitoring.md").read_text()
    assert [alert for alert in alerts if f"`{alert.removeprefix('Flexreplay')}`" not in page] == []


def test_rules_name_real_metrics_and_every_metric_is_documented():
    families = (family for family in REGISTRY.collect() if family.name.startswith("flexreplay_"))
    names = {family.name + "_total" * (family.type == "counter") for family in families}
    assert set(re.findall(r"flexreplay_\w+", RULES)) <= names
    page = (ROOT / "docs/operations/monitoring.md").read_text()
    assert [name for name in names if f"`{name.removeprefix('flexreplay_')}`" not in page] == []


@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")  # Grafana provisions files of the first schema
def test_dashboards_are_as_generated():
    generated = runpy.run_path(str(ROOT / "deploy/grafana/generate.py"))["dashboards"]()
    assert {path.name: path.read_text() for path in DASHBOARDS.iterdir()} == generated, "run `make dashboards`"
    for text in generated.values():
        assert "=~" not in text
        boxes = [panel["gridPos"] for panel in json.loads(text)["panels"]]
        cells = [(box["x"] + x, box["y"] + y) for box in boxes for x in range(box["w"]) for y in range(box["h"])]
        assert len(set(cells)) == len(cells)
        assert max(cells)[0] == 23


def test_a_default_is_an_option_before_there_is_any_data():
    boards = {path.stem: json.loads(path.read_text())["templating"]["list"] for path in DASHBOARDS.iterdir()}
    defaults = {variable["name"]: variable.get("current", {}).get("value") for variable in boards["ramp"]}
    assert defaults.items() >= {"run": "RTD", "area": "SYSTEM", "direction": "up"}.items()
    for variable in (variable for variables in boards.values() for variable in variables):
        if variable.get("current", {}).get("value"):
            assert variable["staticOptions"] == [variable["current"]]


@pytest.mark.parametrize("profiles", [[], ["shadow"], ["backfill"]])
def test_compose_accepts_the_file_and_starts_a_profile_only_if_asked(profiles):
    for client in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(client[0]) and subprocess.run([*client, "version"], capture_output=True).returncode == 0:
            started = succeeds(*client, *(f"--profile={name}" for name in profiles), "config", "--services").split()
            assert set(started) == {"kafka", "worker", "feeder", "prometheus", "grafana", *profiles}
            return
    pytest.skip("needs Docker's compose client")


def test_services_are_pinned_checked_and_on_loopback():
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    for image in images + re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE):
        assert re.search(r":v?\d+\.\d+\.\d+", image)
    assert SERVICES["kafka"]["image"].endswith(KAFKA_VERSION)
    assert SERVICES.keys() - {name for name, service in SERVICES.items() if "healthcheck" in service} == {"feeder"}
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service.get("ports", ()))
    sources = {volume.split(":")[0] for service in SERVICES.values() for volume in service.get("volumes", ())}
    assert {source for source in sources if not source.startswith("./")} == COMPOSE["volumes"].keys()
    assert re.search(r"^USER [1-9]", DOCKERFILE.split("\nFROM ")[-1], re.MULTILINE)


def test_services_find_each_other():
    worker = SERVICES["worker"]["command"]
    for command in (worker, SERVICES["feeder"]["command"]):
        broker = command[command.index("--broker") + 1]
        assert f"INSIDE://{broker}," in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    (job,) = yaml.safe_load(mounted("prometheus", "/etc/prometheus/prometheus.yml").read_text())["scrape_configs"]
    (found,) = job["dns_sd_configs"]
    assert (found["names"], str(found["port"])) == (["worker"], worker[worker.index("--port") + 1])
    shadow = {"targets": [f"shadow:{SERVICES['shadow']['command'][-1]}"], "labels": {"job": "flexreplay-shadow"}}
    assert (job["static_configs"], SERVICES["shadow"]["profiles"]) == ([shadow], ["shadow"])
    provisioning = mounted("grafana", "/etc/grafana/provisioning")
    (source,) = yaml.safe_load((provisioning / "datasources/backfill.yml").read_text())["datasources"]
    assert source["url"] == SERVICES["backfill"]["healthcheck"]["test"][-1].replace(
        "127.0.0.1", "backfill"
    ).removesuffix("/-/ready")
    (source,) = yaml.safe_load((provisioning / "datasources/prometheus.yml").read_text())["datasources"]
    assert source["url"] == "http://prometheus:" + SERVICES["prometheus"]["ports"][0].split(":")[-1]
    (provider,) = yaml.safe_load((provisioning / "dashboards/flexreplay.yml").read_text())["providers"]
    assert mounted("grafana", provider["options"]["path"]) == DASHBOARDS
    mounted("grafana", SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])


def test_the_image_gets_all_that_the_package_needs():
    copied = {name for names in re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.MULTILINE) for name in names.split()}
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]["find"]["include"]
    assert {package.rstrip("*") for package in packages} <= copied
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)


def test_the_image_makes_the_log_that_the_feeder_plays(cli):
    *arguments, path = shlex.split(re.search(r"^RUN \S+/flexreplay (import .*)", DOCKERFILE, re.MULTILINE)[1])
    assert Path(path).name == SERVICES["feeder"]["command"][1]
    assert cli(*arguments, "day.jsonl", "--history-days", 0).status == 0
    worker, log = SERVICES["worker"]["command"], Path("day.jsonl").read_text()
    watched = [worker[position + 1] for position, word in enumerate(worker) if word == "--watch"]
    assert watched
    assert all(f'"id":"{bus}"' in log for bus in watched)
