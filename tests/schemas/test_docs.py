"""The reference pages keep up with the models and the commands."""

import json
import re
import runpy
from pathlib import Path

import typer.main

from flexreplay.cli import app
from schemas.codec import parse_event
from schemas.events import EVENT_TYPES
from schemas.results import TABLES
from schemas.settings import Settings
from tests.support import near, replay

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / "reference" / name).read_text(encoding="utf-8")


def regions(name, kind):
    return re.findall(rf"<!-- generated: {kind} (.+?) -->", page(name))


def defaults(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict):
            yield from defaults(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def command_names(group, prefix=""):
    for name, command in group.commands.items():
        yield from command_names(command, f"{name} ") if hasattr(command, "commands") else [prefix + name]


def test_the_pages_are_as_generated():
    generated = runpy.run_path(str(DOCS / "generate.py"))["pages"]()
    assert [path.name for path, text in generated.items() if text != page(path.name)] == [], "run `make docs`"


def test_every_command_event_and_table_is_listed():
    assert set(regions("commands.md", "command")) == set(command_names(typer.main.get_command(app)))
    assert regions("events.md", "event") == [name for name in EVENT_TYPES if name != "rules"]
    assert set(regions("results.md", "columns")) == {*TABLES, "rejects"}


def test_every_option_setting_field_and_column_has_a_meaning():
    text = "".join(map(page, ("commands.md", "settings.md", "events.md", "results.md")))
    assert re.findall(r"^\| `.*\|  \|$", text, re.MULTILINE) == []


def test_the_example_log_clears_as_the_page_says():
    (example,) = re.findall(r"```jsonl\n(.*?)```", page("events.md"), re.DOTALL)
    assert replay([parse_event(text) for text in example.splitlines()]).lmp(run="RTD") == near([20, 20, 35])


def test_every_setting_is_listed_with_its_default():
    rows = re.findall(r"^\| `([a-z_.]+)` \| (?:`(.+?)`|not set) \|", page("settings.md"), re.MULTILINE)
    listed = {key: json.loads(text) if text else None for key, text in rows}
    assert listed == dict(defaults(Settings().model_dump(mode="json", warnings=False)))


def test_every_kind_of_alert_is_listed():
    source = "".join(path.read_text(encoding="utf-8") for path in DOCS.with_name("clearing").rglob("*.py"))
    kinds = set(re.findall(r'"(\w+)",\s+(?:"(?:info|warning|critical)"|severity)', source))
    assert {"late_event", "price_divergence", "contingency_skipped"} <= kinds
    assert [name for name in kinds if f"`{name}`" not in page("results.md")] == []
