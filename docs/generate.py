"""Rewrites the reference pages' tables from the commands and the models. `make docs` runs it.

A page marks a region with `<!-- generated: KIND NAME... -->` and `<!-- end -->`. KIND is a key of `WRITERS`.
"""

import json
import re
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
SHARED_OPTIONS = {
    "[Settings](#settings)": ("--preset", "--rules", "--set"),
    "[Kafka options](#kafka-options)": ("--broker", "--prefix", "--kafka-config"),
}


def table(header, rows):
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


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


def find_command(words):
    command = typer.main.get_command(app)
    for word in words:
        command = command.commands[word]
    return command


def option_row(parameter, command):
    spelling, help_text = parameter.get_help_record(command.context_class(command))
    notes = "".join(re.findall(r"\[(?:default|env var|required).*?\]", help_text))
    default = re.search(r"default: ([^;\]]+)", notes)
    meaning = re.sub(r" \[default: .*\]", "", parameter.help)
    if parameter.param_type_name == "argument":
        spelling = parameter.metavar
    elif parameter.multiple:
        meaning += " May be repeated."
    if parameter.envvar:
        meaning += f" Also read from `{parameter.envvar}`."
    spelling = re.sub(r"[<>]", "", spelling.replace("<int range>", "N"))
    return f"`{spelling}`", f"`{default[1]}`" if default else "required" * parameter.required, meaning


def command_help(*words):
    command = find_command(words)
    usage = [
        parameter.metavar if parameter.param_type_name == "argument" else f"{parameter.opts[0]} {parameter.metavar}"
        for parameter in command.params
        if parameter.required or parameter.param_type_name == "argument"
    ]
    rows, left = [], {parameter.opts[0]: parameter for parameter in command.params}
    for link, names in SHARED_OPTIONS.items():
        if taken := [name for name in names if left.pop(name, None)]:
            rows.append((code(taken), "", f"See {link}."))
    rows[:0] = [option_row(parameter, command) for parameter in left.values()]
    synopsis = " ".join(["flexreplay", *words, *usage, "[OPTIONS]"])
    return f"```text\n{synopsis}\n```\n\n{command.help}\n\n{table(('option', 'default', 'meaning'), rows)}"


def options(name, *wanted):
    command = find_command([name])
    by_name = {parameter.opts[0]: parameter for parameter in command.params}
    return table(("option", "default", "meaning"), [option_row(by_name[option], command) for option in wanted])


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
    return table(("key", "default", "basis", "meaning"), listed)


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
    """Without a name, the fields that every event has."""
    rows = field_rows(EVENT_TYPES[name], leave_out=Event.model_fields) if name else field_rows(Event)
    return table(("field", "default", "meaning"), rows)


def topics():
    rows = [
        (f"`{topic}`", code(name for name, model in EVENT_TYPES.items() if topic in model.topics))
        for topic in INPUT_TOPICS
    ]
    return table(("Kafka topic", "event types"), rows)


def columns(name=None):
    """Without a name, the columns that the tables share."""
    model = {**TABLES, "rejects": Reject, None: HorizonRow}[name]
    shared = HorizonRow.model_fields.keys() - {"binding"} if name else ()
    rows = [
        (f"`{column}`", with_choices(field.description or "", field))
        for column, field in model.model_fields.items()
        if column not in shared
    ]
    return table(("column", "meaning"), rows)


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
