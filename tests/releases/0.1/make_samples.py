"""How the samples in this folder were made. They are never made again: they stand for what users of 0.1 have stored.

It runs on release 0.1 (commit 2c4af4f) and that release's test helpers, and needs Java and Maven for the broker:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python make_samples.py FOLDER [SAMPLE ...]
"""

import json
import os
import shutil
import sys
import tempfile
from base64 import b64encode
from contextlib import chdir, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from streams.kafka.topics import ensure_topics
from tests.kafka.harness import Site
from tests.shadow.oasis_server import FakeClock, Oasis
from tests.shadow.rig import Rig

from clearing.market import Market
from flexreplay.cli import main
from flexreplay.replaying import write_results
from streams.kafka.local_broker import LocalBroker
from streams.kafka.progress import Progress
from streams.shadow import timing
from tests import support as s

STOP_MIN = 20
ERRORS_MW = [-12, 9, -6, 3, 0, 12, -9, 6, -3, 1, 10, -10] * 2
CONFIGURATIONS = [{"id": "1x1", "pmin_mw": 20, "pmax_mw": 40}, {"id": "2x1", "pmin_mw": 50, "pmax_mw": 80}]
TRANSITIONS = [{"from": "1x1", "to": "2x1", "cost": 50, "time_min": 15}, {"from": "2x1", "to": "1x1"}]

# One hour. "GA" ($30) and "GB" ($45) have room both ways and the transfer is full, so they set their areas' prices.
# "slow" ($10) is measured at 100 MW before the hour and climbs 5 MW in each RTD run, so lost state would show.
LOG = [
    s.rules(
        start=s.time(0),
        end=s.time(60),
        timezone="+00:00",
        rtd={"intervals": 2},
        fmm={"intervals": 2},
        frp={"min_samples": 10},
        day_ahead={"design": "sequential", "extra_hours": 0},
        fast_start={"compare": True, "compare_thresholds_min": [60]},
    ),
    s.areas("AB", s.line("AB", 500), AB=50, BA=50),
    s.unit("GA", 1500, 30),
    s.unit("GB", 600, 45, "B"),
    s.unit("slow", 300, 10, ramp_mw_per_min=1, frp=False),
    s.unit("steam", 60, 15, pmin_mw=20, min_up_min=120, startup_min=30, startup_cost=200, min_load_cost=300),
    s.unit("peaker", 40, 90, "B", pmin_mw=10, startup_min=10, startup_cost=100, min_load_cost=900),
    s.unit("battery", 20, [[0, 35], [20, 60]], kind="storage", pmin_mw=-20, energy_mwh=80, efficiency=0.9),
    s.unit("dam", 30, 5, kind="hydro", daily_energy_mwh=800),
    s.unit("import", 25, 12, kind="intertie", dispatch_min=60),
    s.unit("wind", 50, 0, kind="wind"),
    s.resource("CC", 80, configurations=CONFIGURATIONS, transitions=TRANSITIONS),
    s.bid("CC", [[40, 18]], configuration="1x1", min_load_cost=400, startup_cost=100),
    s.bid("CC", [[80, 20]], configuration="2x1", min_load_cost=950),
    [
        s.event("history", run=run, area=area, start=-5 * 1440, load={"error_mw": ERRORS_MW})
        for run in ("FMM", "RTD")
        for area in "AB"
    ],
    s.forecast([900] * 24, 60, area="A"),
    s.forecast([250] * 24, 60, area="B"),
    s.forecast([30] * 24, 60, resource="wind"),
    s.event("capacity_requirement", area="SYSTEM", product="spinning", mw=20, start=0),
    s.event("capacity_bid", resource="GA", product="spinning", mw=50, price=0, start=0),
    s.event("capacity_bid", resource="slow", product="spinning", mw=0, start=0),
    s.telemetry("slow", 100, at=-10),
    s.outage(40, 60, resource="dam", available_mw=10, at=25),
    s.event("meter", resource="wind", start=0, step_min=5, mw=[28, 29], at=15),
    [
        s.event("published_price", run="RTD", location="A", start=start, lmp=32, at=start + 5)
        for start in range(0, 60, 5)
    ],
]

# These give the sufficiency test its quarter before the hour, and FMM enough errors for a requirement.
MORE_EVENTS = [
    s.forecast([900], 60, -60, area="A"),
    s.forecast([250], 60, -60, area="B"),
    [s.event("history", run="FMM", area=area, start=-6 * 1440, load={"error_mw": ERRORS_MW}) for area in "AB"],
    [s.event("history", run="FMM", area=area, start=-7 * 1440, load={"error_mw": ERRORS_MW}) for area in "AB"],
]


def cli(*arguments):
    with mock.patch.object(sys, "argv", ["flexreplay", *map(str, arguments)]):
        try:
            main()
        except SystemExit as stopped:
            return SimpleNamespace(status=stopped.code, err="see above")
    return None


def results():
    for format in ("csv", "parquet"):
        write_results([Path("log.jsonl")], Path(format), format=format)


def comparison():
    assert not cli("compare", "log.jsonl", "--out", "comparison", "--vary", "frp.design=zonal,nodal").status


def market(log=LOG):
    """Saved between two runs that one event made due."""
    saved = Market()
    for applied, event in enumerate(s.parse(log)):
        for result in saved.advance(event):
            if (result.run, s.minutes(result.interval_start_s)) == ("RTD", STOP_MIN):
                parts = {name: b64encode(part).decode() for name, part in saved.save().items()}
                Path("market.json").write_text(json.dumps({"events_applied": applied, "parts": parts}))
                return
        saved.apply(event)


def tested_market():
    market([LOG, MORE_EVENTS])
    write_results([s.write_jsonl(Path("longer.jsonl"), LOG, MORE_EVENTS)], Path("csv"), format="csv")


def interrupted():
    def interrupt(result):
        if (result.run, s.minutes(result.interval_start_s)) == ("RTD", STOP_MIN):
            raise KeyboardInterrupt

    with mock.patch.dict(os.environ, FLEXREPLAY_CHECKPOINT_S="0"), suppress(KeyboardInterrupt):
        write_results([Path("log.jsonl")], Path("interrupted"), {"preset": "caiso-2022"}, observers=[interrupt])


def shadow():
    rig = Rig(cli, Path(), clock := FakeClock(), Oasis(clock.now_s))
    with mock.patch.object(timing, "WallClock", rig.fresh_clock):
        rig.once(STOP_MIN, "--preset", "caiso-2022")
    rig.oasis.close()


def service():
    """Every topic's last committed records. The events after the clock still wait in the sequencer."""
    with tempfile.TemporaryDirectory() as folder:
        broker = LocalBroker(Path(folder))
        broker.start()
        site = Site(broker.address, "sample", cli, Path(folder))
        try:
            partitions = ensure_topics(site.cluster)
            site.send(sorted(s.flatten(LOG, s.clock(STOP_MIN - 7.5)), key=lambda event: event["at"]))
            worker = site.serve()
            Progress(site.cluster, partitions).wait(120)
            assert worker.stop() == 0
            records = {}
            for topic in partitions:
                is_compacted = topic.endswith(("checkpoints", "progress"))
                for record in site.records(topic):
                    records[topic, record.partition, record.key if is_compacted else record.offset] = record
            shutil.copytree(site.export(wait=False), "exported")
        finally:
            site.close()
            broker.stop(grace_s=0)
    with Path("topics.jsonl").open("w") as file:
        for (topic, partition, _), record in records.items():
            if record.value is not None:
                headers = {name: value.decode() for name, value in record.headers}
                row = [topic, partition, record.key and record.key.decode(), headers, b64encode(record.value).decode()]
                file.write(json.dumps(row) + "\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    makers = (results, comparison, market, tested_market, interrupted, shadow, service)
    samples = {make.__name__: make for make in makers}
    for name in sys.argv[2:] or samples:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            log = s.write_jsonl(Path("log.jsonl"), LOG)
            samples[name]()
            shutil.move(log, target / log.name)
            shutil.make_archive(str(target / name), "xztar", owner="nobody", group="nogroup")
