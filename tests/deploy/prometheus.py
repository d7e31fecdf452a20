"""A real Prometheus, and the dashboards' queries put to it as Grafana would."""

import json
import math
import re
import subprocess
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

import yaml

from streams.kafka.local_broker import free_port
from tests.deploy.congested import HUB
from tests.streams.kafka.harness import eventually
from tests.support import near

ROOT = Path(__file__).parents[2]
DASHBOARDS = ROOT / "deploy/grafana/dashboards"


def write_config(folder, address, job):
    """The stack's configuration, faster, and with one target on loopback in place of the containers."""
    settings = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    settings["global"] = {"scrape_interval": "200ms", "evaluation_interval": "500ms"}
    settings["rule_files"] = [str(ROOT / "deploy/prometheus" / name) for name in settings["rule_files"]]
    (scraped,) = settings["scrape_configs"]
    del scraped["dns_sd_configs"]
    scraped["static_configs"] = [{"targets": [address], "labels": {"job": job}}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(settings))
    return folder / "prometheus.yml"


class Prometheus:
    def __init__(self, flags, log):
        self.address, self._log = f"127.0.0.1:{free_port()}", log
        with log.open("wb") as file:
            self._process = subprocess.Popen(
                ["prometheus", *flags, f"--web.listen-address={self.address}"], stdout=file, stderr=file
            )

    def wait_until_ready(self):
        eventually(lambda: self._process.poll() is not None or "ready to receive" in self._log.read_text())
        assert self._process.poll() is None, self._log.read_text()

    def stop(self):
        self._process.kill()
        self._process.wait()

    def get(self, path, **parameters):
        url = f"http://{self.address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as answer:
                return json.load(answer)["data"]
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{parameters}: {error.read().decode()}") from None

    def values(self, query, by="", **when):
        """An instant query's values, by one label."""
        found = self.get("query", query=query, **when)["result"]
        values = {series["metric"].get(by): float(series["value"][1]) for series in found}
        assert len(values) == len(found)
        return values

    def history(self, query, start, end, step=300):
        """The values of a single series."""
        (series,) = self.get("query_range", query=query, start=start, end=end, step=step)["result"]
        return [float(value) for _, value in series["values"]]

    def assert_shows_the_congested_market(self, **when):
        def of_rtd(name, by):
            return self.values(f'flexreplay_{name}{{run="RTD"}}', by, **when)

        assert of_rtd("compared_lmp_dollars_per_mwh", "location") == near({HUB: 42.5, "303": 20})
        assert of_rtd("published_lmp_dollars_per_mwh", "location") == near({HUB: 41.5, "303": 23})
        ahead = of_rtd("advisory_aggregate_lmp_dollars_per_mwh", "ahead_min")
        assert ahead == near(dict.fromkeys(("5", "15", "30", "45"), 42.5))
        assert of_rtd("constraint_shadow_price_dollars_per_mwh", "constraint") == near({"AB": 50 - 20})
        assert of_rtd("constraint_flow_mw", "scenario") == of_rtd("constraint_limit_mw", "scenario") == {"base": 100}
        assert of_rtd("blocked_mw", "kind") == near({"undeliverable_ramp": 40})

    def empty_panels(self, name, market, start, end, step):
        """The queries of a dashboard that give no number, or lack a label that their legend names.

        One that looks back beyond `start` is not asked.
        """
        board = json.loads((DASHBOARDS / f"{name}.json").read_text())
        chosen = {"__rate_interval": "8s"}

        def filled(query):
            return re.sub(r"\$(\w+)", lambda found: re.sub(r'(["\\])', r"\\\1", chosen[found[1]]), query)

        for variable in board["templating"]["list"]:
            if variable["type"] == "query":
                series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
                options = self.get(f"label/{label}/values", start=start, end=end, **{"match[]": filled(series)})
                default = variable.get("current", {}).get("value") or min(options, default=None)
                chosen[variable["name"]] = market if label == "market" else default
                if chosen[variable["name"]] not in options:
                    return [variable["query"]]
        empty = []
        for target in (target for panel in board["panels"] for target in panel["targets"]):
            if any(60 * int(minutes) > end - start for minutes in re.findall(r"offset (\d+)m", target["expr"])):
                continue
            span = {"start": end if target.get("instant") else start, "end": end, "step": step}
            legend = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
            if not any(
                legend <= series["metric"].keys() and any(math.isfinite(float(value)) for _, value in series["values"])
                for series in self.get("query_range", query=filled(target["expr"]), **span)["result"]
            ):
                empty.append(target["expr"])
        return empty
