"""`flexreplay schema`: the copy in the docs is current, and describes real events, rows and records."""

import json
from pathlib import Path

import orjson
import pytest
from jsonschema import Draft7Validator

from schemas.codec import event_data
from schemas.presets import PRESETS
from schemas.results import TABLES
from streams.kafka import result_records
from streams.kafka.client import topics
from streams.kafka.client.records import reject_record
from streams.logs.event_log import MergedLogs, read_logs
from streams.replay.replayer import clear_logs
from streams.tables.arrow import batch_of_blocks

ROOT = Path(__file__).parents[3]
SPECS = ROOT / "docs/schemas"
LOGS = sorted((ROOT / "tests/cases").glob("*/*.jsonl"))
AT = "2024-07-10T00:00:00Z"
BID = {"type": "bid", "at": AT, "resource": "G", "start": AT, "energy": [[100, 20]]}


def spec(name):
    return json.loads((SPECS / name).read_text())


def test_the_copy_in_the_docs_is_current(cli):
    outcome = cli("schema", "--out", SPECS, "--check")
    assert outcome.status == 0, outcome.err
    assert {path.stem for path in (SPECS / "tables").iterdir()} == {*TABLES, "rejects"}


def test_a_file_that_differs_is_named_and_replaced_only_when_asked(cli):
    assert cli("schema", "-o", "specs").status == 0
    Path("specs/settings.json").write_text("mine")
    checked, refused = cli("schema", "-o", "specs", "--check"), cli("schema", "-o", "specs")
    assert (checked.status, "out of date: settings.json;" in checked.err) == (1, True)
    assert (refused.status, Path("specs/settings.json").read_text()) == (2, "mine")
    assert cli("schema", "-o", "specs", "--force").status == cli("schema", "-o", "specs", "--check").status == 0


def test_every_schema_is_draft_7():
    for path in SPECS.rglob("*.json"):
        if path.name != "asyncapi.json":
            Draft7Validator.check_schema(spec(path))


def test_real_events_are_valid_as_written_and_as_journalled():
    validator = Draft7Validator(spec("events.json"))
    logged = list(read_logs(LOGS, on_reject=pytest.fail))
    assert len(logged) > 100
    for item in logged:
        validator.validate(json.loads(item.text))
        validator.validate(event_data(item.event))


def test_presets_are_valid_settings():
    for settings in PRESETS.values():
        Draft7Validator(spec("settings.json")).validate(settings)


@pytest.mark.parametrize(
    ("event", "place"),
    [
        (BID | {"type": "bit"}, "$.type"),
        (BID | {"energy": [[100, "20"]]}, "$.energy[0][1]"),
        (BID | {"energy": [[100]]}, "$.energy[0]"),
        (BID | {"energy": [[2e9, 20]]}, "$.energy[0][0]"),
        (BID | {"enrgy": []}, "$"),
        ({"type": "rules", "at": AT, "frp": {"design": "nodle"}}, "$.frp.design"),
        ({"type": "rules", "at": AT, "rtd.intervals": 289}, "$['rtd.intervals']"),
        ({"type": "rules", "at": AT, "fpr": {}}, "$"),
    ],
)
def test_a_bad_event_has_one_error_at_its_field(event, place):
    assert [error.json_path for error in Draft7Validator(spec("events.json")).iter_errors(event)] == [place]


def test_real_records_and_rows_are_valid():
    messages = spec("asyncapi.json")["components"]["messages"]
    records = {table: Draft7Validator(messages[f"table.{table}"]["payload"]) for table in TABLES}
    rows = {table: Draft7Validator(spec(f"tables/{table}.json")) for table in TABLES}
    seen = set()
    for case in ("deployment", "stranded-zonal", "shortage", "fast-start-constant"):
        with MergedLogs(log for log in LOGS if log.parent.name == case) as logs:
            for block in (block for result in clear_logs(logs, {}) for block in result.blocks):
                seen.add(block.table)
                for record in result_records.encode(block):
                    records[block.table].validate(json.loads(record))
                for row in batch_of_blocks([block]).to_pylist():
                    rows[block.table].validate(json.loads(orjson.dumps(row)))
    assert seen >= {"prices", "awards", "ramp", "constraints", "deployment", "alerts", "runs", "settlement"}


def test_a_real_reject_is_valid(tmp_path):
    (tmp_path / "log").write_text('{"type": "bit"}')
    rejects = []
    list(read_logs([tmp_path / "log"], rejects.append))
    Draft7Validator(spec("tables/rejects.json")).validate(json.loads(reject_record(rejects[0]).value))


def test_asyncapi_has_every_public_topic_and_no_loose_reference():
    document = spec("asyncapi.json")
    private = {topics.PROGRESS, topics.ENGINE_CHECKPOINTS, topics.SEQUENCER_CHECKPOINTS}
    assert set(document["channels"]) == set(topics.ALL_TOPICS) - private
    assert document["channels"]["outages"]["messages"].keys() >= {"event.outage", "event.clock"}
    assert [name for name, channel in document["channels"].items() if "event.bid" in channel["messages"]] == ["bids"]
    objects = []
    json.loads(json.dumps(document), object_hook=objects.append)
    for reference in {node["$ref"] for node in objects if "$ref" in node}:
        file, _, pointer = reference.partition("#")
        target = spec(file) if file else document
        for key in pointer.split("/")[1:]:
            target = target[key]
        assert isinstance(target, dict)
