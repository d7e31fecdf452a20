"""A shadow of a loopback OASIS. Solar gives 10 MW, so a load up to 110 MW costs $20 and a higher one $35."""

import json
from datetime import datetime

from schemas.results import TABLES
from tests.streams.kafka.harness import rows
from tests.streams.shadow.oasis_server import T0, Oasis, at
from tests.streams.shadow.tls import self_signed
from tests.support import write_jsonl

EARLY = "2000-01-01T00:00:00Z"
MODEL = [
    {"type": "rules", "at": EARLY, "frp.design": "none", "rtd.intervals": 2, "fmm.intervals": 1},
    {"type": "network", "at": EARLY, "buses": [{"id": "main"}]},
    {"type": "resource", "at": EARLY, "id": "G", "bus": "main", "pmax_mw": 200},
    {"type": "resource", "at": EARLY, "id": "NP15 Solar", "bus": "main", "pmax_mw": 50, "kind": "solar"},
    {"type": "bid", "at": EARLY, "resource": "G", "start": EARLY, "energy": [[100, 20], [200, 35]]},
    {"type": "bid", "at": EARLY, "resource": "NP15 Solar", "start": EARLY, "energy": [[50, 0]]},
]


def minute(text):
    return (datetime.fromisoformat(text).timestamp() - T0) / 60


class Rig:
    def __init__(self, cli, folder, clock, oasis):
        self.cli, self.folder, self.clock, self.oasis = cli, folder, clock, oasis
        self.out = folder / "shadow"
        self.model = write_jsonl(folder / "model.jsonl", *MODEL)

    def fresh_clock(self):
        self.clock._is_stopping = False
        return self.clock

    def serve_securely(self, **certificate):
        """Put OASIS behind a self-signed certificate, and return that certificate's file."""
        tls, bundle = self_signed(self.folder, **certificate)
        self.oasis.close()
        self.oasis = Oasis(self.clock.now_s, tls)
        return bundle

    def arguments(self, *arguments, logs=None):
        place = ["--url", self.oasis.url, "--out", self.out, "--port", 0, "--node", "HUB"]
        return ["shadow", *([self.model] if logs is None else logs), *place, *arguments]

    def run(self, *arguments, status=0, logs=None):
        outcome = self.cli(*self.arguments(*arguments, logs=logs))
        assert outcome.status == status, outcome.err
        return outcome

    def once(self, minutes, *arguments, **options):
        """Catch up with this minute, from minute 0."""
        self.clock.time_s = max(self.clock.time_s, T0 + minutes * 60)
        return self.run("--once", "--start", at(0), *arguments, **options)

    def events(self, type=None, **fields):
        events = map(json.loads, (self.out / "events.jsonl").read_text().splitlines())
        return [event for event in events if type in (None, event["type"]) and fields.items() <= event.items()]

    def prices(self, run="RTD", folder=None):
        binding = [row for row in rows(folder or self.out, "prices") if (row["run"], row["binding"]) == (run, "true")]
        return {minute(row["interval_start"]): float(row["lmp"]) for row in binding}

    def assert_sound(self, tables=None):
        """No fact is said twice, and the log's replay gives the tables."""
        facts = [json.dumps(event | {"at": None}) for event in self.events() if event["type"] != "clock"]
        assert len(facts) == len(set(facts))
        replayed = self.folder / "replayed"
        outcome = self.cli("replay", self.out / "events.jsonl", "--out", replayed, "--format", "csv", "--force")
        assert outcome.status == 0, outcome.err
        for table in TABLES:
            assert ((tables or self.out) / f"{table}.csv").read_text() == (replayed / f"{table}.csv").read_text(), table
