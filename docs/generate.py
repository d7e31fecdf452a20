"""Rewrites the reference pages' tables from the commands and the models. `make docs` runs it.

A page marks a region with `<!-- generated: KIND NAME... -->` and `<!-- end -->`. KIND is a key of `WRITERS`.
"""

import json
import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main
from pydantic import BaseModel

from flexreplay.cli import app
from schemas.event import INPUT_TOPICS, Event
from schemas.events import EVENT_TYPES
from schemas.presets import PRESETS
from schemas.results import TABLES, Reject
from schemas.row import HorizonRow
from schemas.settings import Settings
from schemas.storage import StorageFields

REFERENCE = Path(__file__).parent / "reference"
REGION = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
SETTINGS_AND_KAFKA = ("--preset", "--rules", "--set", "--broker", "--prefix", "--kafka-config")
"""These shared options have sections of their own."""
SHARED_FROM = 3
"""Any other option is described only once if this many commands describe it alike."""
LIKE_PRICES = ("aggregate_prices", "fast_start_prices")


def table(header, rows):
    """A middle column is left out if it is empty in every row."""
    kept = [i for i in range(len(header)) if i in (0, len(header) - 1) or any(row[i] for row in rows)]
    lines = ["| " + " | ".join(row[i].replace("|", r"\|") for i in kept) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(kept) + "|", *lines[1:]])


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def as_json(value):
    return "`" + re.sub(r"(\d)\.0\b", r"\1", json.dumps(value)) + "`"


def parts(annotation):
    """Yield a type and all the types within it."""
    yield annotation
    for part in get_args(annotation):
        yield from parts(part)


def inner_model(field):
    models = (part for part in parts(field.annotation) if isinstance(part, type) and issubclass(part, BaseModel))
    return next(models, None)


def with_choices(text, field):
    """Add the values that a field may take, unless its description names them all."""
    choices = [value for part in parts(field.annotation) if get_origin(part) is Literal for value in get_args(part)]
    if all(re.search(rf"\b{choice}\b", text) for choice in choices):
        return text
    return f"{text} Values: {code(choices)}.".strip()


@cache
def commands():
    """Every command, by the words that call it."""

    def under(command, words):
        if not hasattr(command, "commands"):
            yield words, command
        for word, inner in getattr(command, "commands", {}).items():
            yield from under(inner, (*words, word))

    return dict(under(typer.main.get_command(app), ()))


def option_rows(command):
    """Each option's row, by its first name."""
    rows = {}
    for parameter in command.params:
        spelling, help_text = parameter.get_help_record(command.context_class(command))
        meaning = re.sub(r" \[default: .*\]", "", parameter.help)
        if parameter.param_type_name == "argument":
            spelling = parameter.metavar
        elif parameter.multiple:
            meaning += " May be repeated."
        if parameter.envvar:
            meaning += f" Also read from `{parameter.envvar}`."
        notes = "".join(re.findall(r"\[(?:default|env var|required).*?\]", help_text))
        if default := re.search(r"default: ([^;\]]+)", notes):
            meaning += f" Default: `{default[1]}`."
        spelling = re.sub(r"[<>]", "", spelling.replace("<int range>", "N"))
        rows[parameter.opts[0]] = f"`{spelling}`", meaning
    return rows


@cache
def shared_rows():
    counts = Counter(option for command in commands().values() for option in option_rows(command).items())
    shared = (option for option, count in counts.items() if count >= SHARED_FROM)
    return sorted(row for name, row in shared if name not in SETTINGS_AND_KAFKA)


def command_help(*words):
    command = commands()[words]
    usage = {
        parameter.opts[0]: f"{parameter.opts[0]} " * (parameter.param_type_name != "argument") + parameter.metavar
        for parameter in command.params
        if parameter.required or parameter.param_type_name == "argument"
    }
    rows = option_rows(command)
    shared = [name for name, row in rows.items() if name in SETTINGS_AND_KAFKA or row in shared_rows()]
    own = [row for name, row in rows.items() if name not in shared]
    optional = [name for name in shared if name not in usage]
    sections = [
        f"```text\nflexreplay {' '.join([*words, *usage.values()])}\n```",
        command.help,
        table(("option", "meaning"), own) if own else "",
        f"[Shared options](#shared-options): {code(optional)}." if optional else "",
    ]
    return "\n\n".join(filter(None, sections))


def options(name=None, *wanted):
    """Without a command's name, the options that many commands share."""
    rows = [option_rows(commands()[name,])[option] for option in wanted] if name else shared_rows()
    return table(("option", "meaning"), rows)


def setting_rows(model, defaults, prefix=""):
    for name, field in model.model_fields.items():
        if group := inner_model(field):
            yield from setting_rows(group, defaults[name], f"{prefix}{name}.")
        else:
            meaning, _, basis = (field.description or "").partition(" Basis: ")
            default = "not set" if defaults[name] is None else as_json(defaults[name])
            yield f"`{prefix}{name}`", default, basis.removesuffix("."), with_choices(meaning, field)


def settings(*groups):
    """A setting is listed under the longest group on the page that holds it, and under no other."""
    page = (REFERENCE / "settings.md").read_text(encoding="utf-8")
    all_groups = " ".join(re.findall(r"generated: settings (.+?) -->", page)).split()

    def group_of(row):
        holders = [group for group in all_groups if f"{row[0].strip('`')}.".startswith(f"{group}.")]
        return max(holders, key=len, default=None)

    rows = list(setting_rows(Settings, Settings().model_dump(mode="json", warnings=False)))
    listed = [row for group in groups for row in rows if group_of(row) == group]
    header = ("key", "default", "basis", "meaning")
    if all(basis == "assumption" for _, _, basis, _ in listed):
        unmarked = [(key, default, "", meaning) for key, default, _, meaning in listed]
        return f"Every default here is an assumption.\n\n{table(header, unmarked)}"
    return table(header, listed)


def presets():
    rows = [(f"`{name}`", *map(as_json, preset["frp"].values())) for name, preset in PRESETS.items()]
    return table(("preset", *(f"`{key}`" for key in next(iter(PRESETS.values()))["frp"])), rows)


def reading_order(name, field):
    """The span and the required fields come first; storage's fields and the nested ones come last."""
    is_optional = name != "end" and not field.is_required()
    return bool(inner_model(field)), name in StorageFields.model_fields, is_optional


def field_rows(model, prefix="", leave_out=()):
    fields = [(field.alias or name, field) for name, field in model.model_fields.items() if name not in leave_out]
    for name, field in sorted(fields, key=lambda named: reading_order(*named)):
        default = "required" if field.is_required() else "" if field.default in (None, ()) else as_json(field.default)
        yield f"`{prefix}{name}`", default, with_choices(field.description or "", field)
        if (inner := inner_model(field)) and (field.is_required() or get_origin(field.annotation) is tuple):
            yield from field_rows(inner, prefix + name + ("[]." if get_origin(field.annotation) is tuple else "."))


def event(name=None):
    """Without a name, the fields that every event has. The usual `start` and `end` share a row."""
    rows = list(field_rows(EVENT_TYPES[name], leave_out=Event.model_fields) if name else field_rows(Event))
    usual_span = [row for row in field_rows(EVENT_TYPES["bid"]) if row[0] in ("`start`", "`end`")]
    if rows[:2] == usual_span:
        rows[:2] = [("`start`, `end`", "", "[Its span](#spans).")]
    return table(("field", "default", "meaning"), rows)


def topics():
    rows = [
        (f"`{topic}`", code(name for name, model in EVENT_TYPES.items() if topic in model.topics))
        for topic in INPUT_TOPICS
    ]
    return table(("Kafka topic", "event types"), rows)


def columns(name=None):
    """Without a name, the columns that the tables share. Columns of one meaning share a row."""
    model = {**TABLES, "rejects": Reject, None: HorizonRow}[name]
    in_prices = {(column, field.description) for column, field in TABLES["prices"].model_fields.items()}
    by_meaning = {}
    for column, field in model.model_fields.items():
        if name and column in HorizonRow.model_fields:
            continue
        is_as_in_prices = name in LIKE_PRICES and (column, field.description) in in_prices
        meaning = "As in [`prices`](#prices)." if is_as_in_prices else with_choices(field.description or "", field)
        by_meaning.setdefault(meaning, []).append(column)
    text = table(("column", "meaning"), [(code(names), meaning) for meaning, names in by_meaning.items()])
    with_binding = sorted(table_name for table_name, row in TABLES.items() if "binding" in row.model_fields)
    return text if name else f"{text}\n\nOnly these tables have `binding`: {code(with_binding)}."


WRITERS = {
    "command": command_help,
    "options": options,
    "settings": settings,
    "presets": presets,
    "event": event,
    "topics": topics,
    "columns": columns,
}


def pages():
    """Return the text that each reference page should have, by its path."""

    def rewritten(region):
        kind, *names = region[2].split()
        return f"{region[1]}\n{WRITERS[kind](*names)}\n\n{region[3]}"

    return {path: REGION.sub(rewritten, path.read_text(encoding="utf-8")) for path in REFERENCE.glob("*.md")}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
