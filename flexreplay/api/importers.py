"""The `import` commands as functions. Each runs its command, so keywords are checked as the options are."""

import os
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any

import typer

from flexreplay.api.frame_files import Sources, frame_files, is_frame
from flexreplay.api.inputs import Folder, Place, TemporaryLog
from flexreplay.commands import imports
from schemas.base import suggestion
from schemas.codec import parse_event
from schemas.events import Event
from streams.errors import InputError
from streams.logs.event_log import write_log
from streams.sources.notes import Notes


class Imported(TemporaryLog):
    """An importer's events and notes. It stands wherever the path of a log does."""

    def __init__(self, folder: Folder, notes: Notes) -> None:
        super().__init__(folder)
        self.notes = notes

    def events(self) -> list[Event]:
        return [parse_event(line) for line in self.path.read_bytes().splitlines()]

    def save(self, log: Place) -> Path:
        """Write the log, compressed if its name ends in .gz or .zst, and return its path."""
        write_log(Path(log), self.events())
        return Path(log)

    def __str__(self) -> str:
        return "\n".join(imports.note_lines(self.notes))


def import_tables(tables: Sources, **options: Any) -> Imported:
    """Import your own tables and gridstatus's frames. A dictionary's keys stand for the names of files."""
    from flexreplay.commands.import_tables import import_tables as command

    return _run(command, tables, options)


def import_caiso(files: Sources, day: date | str, **options: Any) -> Imported:
    """Import real CAISO days from a fuel mix, gas prices, and any outage reports and day-ahead prices."""
    from flexreplay.commands.import_caiso import import_caiso as command

    return _run(command, files, {"day": day, **options})


def import_oasis(files: Sources, **options: Any) -> Imported:
    """Import CAISO OASIS downloads."""
    from flexreplay.commands.import_oasis import import_oasis as command

    return _run(command, files, options)


def import_outlook(files: Sources, **options: Any) -> Imported:
    """Import demand and renewables from Today's Outlook, or from gridstatus's load and fuel mix."""
    from flexreplay.commands.import_outlook import import_outlook as command

    return _run(command, files, options)


def import_outages(files: Sources, **options: Any) -> Imported:
    """Import CAISO's reports of curtailed and non-operational generators."""
    from flexreplay.commands.import_outages import import_outages as command

    return _run(command, files, options)


def import_matpower(file: Place, **options: Any) -> Imported:
    """Import a MATPOWER case."""
    from flexreplay.commands.import_matpower import import_matpower as command

    return _run(command, file, options)


def import_pglib_uc(file: Place, **options: Any) -> Imported:
    """Import a unit commitment case of the Power Grid Library."""
    from flexreplay.commands.import_pglib_uc import import_pglib_uc as command

    return _run(command, file, options)


def import_rts_gmlc(day: date | str, folder: Place | None = None, **options: Any) -> Imported:
    """Import days of the RTS-GMLC test system, from the installed package unless `folder` is given."""
    return _run(imports.rts_gmlc, () if folder is None else folder, {"day": day, **options})


def _run(function: Callable[..., None], sources: Sources, options: dict[str, Any]) -> Imported:
    app = typer.Typer(add_completion=False)
    app.command()(function)
    command = typer.main.get_command(app)
    imported = Imported(Folder(), Notes())
    with frame_files(imported.notes) as files, imports.notes_kept_in(imported.notes):
        words = [f"--out={imported.path}"]
        for keyword, value in options.items():
            given = files.paths({keyword: value}) if is_frame(value) else value
            words += _words(_option(command, keyword), keyword, given)
        try:
            with command.make_context("import", [*words, "--", *map(str, files.paths(sources))]) as context:
                command.invoke(context)
        except typer.BadParameter as error:
            raise InputError(error.format_message()) from None
    return imported


def _option(command: Any, keyword: str) -> Any:
    """The option that a keyword names: `no_network` is `--no-network`."""
    options = {
        option.opts[0].removeprefix("--").replace("-", "_"): option
        for option in command.params
        if option.opts[0].startswith("--") and option.opts[0] != "--out"
    }
    if keyword not in options:
        hint = "; the result's `save` writes the log" if keyword == "out" else suggestion(keyword, list(options))
        raise InputError(f"{keyword}: is not an option of this importer{hint}")
    return options[keyword]


def _words(option: Any, keyword: str, value: Any) -> Iterator[str]:
    if value is None:
        return
    if option.is_flag:
        if value not in (True, False):
            raise InputError(f"{keyword}: should be True or False (got {value!r})")
        yield from (option.opts if value else option.secondary_opts)[:1]
        return
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if len(values) != 1 and not option.multiple:
        raise InputError(f"{keyword}: takes one value, not {len(values)}")
    for one in values:
        if isinstance(one, datetime):
            text = one.date().isoformat() if keyword == "day" else one.isoformat()
        else:
            text = os.fspath(one) if isinstance(one, os.PathLike) else str(one)
        yield f"{option.opts[0]}={text}"
