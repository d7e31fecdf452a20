"""The reference pages keep up with the models."""

import json
import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from schemas.codec import parse_event
from schemas.events import EVENT_TYPES, Event
from schemas.results import TABLES
from schemas.settings import Settings
from tests.support import near, replay

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def all_pages():
    return "\n".join(page(path) for path in sorted(DOCS.rglob("*.md")))


def field_names(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from field_names(field.annotation)
    for part in get_args(annotation):
        yield from field_names(part)


def defaults(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict):
            yield from defaults(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@pytest.mark.parametrize("name", EVENT_TYPES)
def test_every_field_is_described_under_its_event(name):
    """Or on a page that its section links to."""
    common = page("reference/events.md").split("\n## `")[0]
    (section,) = re.findall(rf"^#+ `{name}`.*?(?=^#+ |\Z)", all_pages(), re.MULTILINE | re.DOTALL)
    section += "".join(page(next(DOCS.rglob(name))) for name in re.findall(r"([\w-]+\.md)[)#]", section))
    for field in field_names(EVENT_TYPES[name]):
        assert f"`{field}`" in (common if field in Event.model_fields else section), field


def test_the_example_log_clears_as_the_page_says():
    (example,) = re.findall(r"```jsonl\n(.*?)```", page("reference/events.md"), re.DOTALL)
    assert replay([parse_event(text) for text in example.splitlines()]).lmp(run="RTD") == near([20, 20, 35])


def test_every_setting_is_listed_with_its_default():
    tables = "".join(re.findall(r"^\| key \| default \| basis .*?\n\n", all_pages() + "\n", re.MULTILINE | re.DOTALL))
    rows = re.findall(r"^\| `([\w.]+)` \| (?:`(.+?)`|not set) \|", tables, re.MULTILINE)
    listed = {key: json.loads(text) if text else None for key, text in rows}
    assert listed == dict(defaults(Settings().model_dump(mode="json", warnings=False)))


def test_every_table_and_kind_of_alert_is_listed():
    source = "".join(path.read_text(encoding="utf-8") for path in DOCS.with_name("clearing").rglob("*.py"))
    kinds = set(re.findall(r'"(\w+)",\s+(?:"(?:info|warning|critical)"|severity)', source))
    assert {"late_event", "price_divergence", "contingency_skipped"} <= kinds
    assert [name for name in (*TABLES, *kinds) if f"`{name}`" not in page("reference/results.md")] == []
