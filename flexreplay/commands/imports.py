"""`flexreplay import`: other people's files as an event log."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flexreplay.commands.options import OutLog
from flexreplay.terminal import one_line
from schemas.limits import MAX_DAYS
from streams.errors import InputError
from streams.sources.notes import Notes

if TYPE_CHECKING:
    from schemas.events import Event

import_app = typer.Typer(help="Make an event log from other files.", no_args_is_help=True, rich_markup_mode=None)

_kept_notes: ContextVar[Notes | None] = ContextVar("kept_notes", default=None)


@contextmanager
def notes_kept_in(notes: Notes) -> Iterator[None]:
    """Within the block an import prints nothing, and adds to `notes` what it would have said."""
    token = _kept_notes.set(notes)
    try:
        yield
    finally:
        _kept_notes.reset(token)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2020-07-15") from None


@import_app.command("rts-gmlc")
def rts_gmlc(
    day: Annotated[date, typer.Option(parser=_day, metavar="YYYY-MM-DD", help="The first trade day.")],
    out: OutLog,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The data. The installed package's if not given.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=MAX_DAYS, metavar="N", help="How many days.")] = 1,
    commitment: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Fix the commitment: a time column, and 0 or 1 for each unit.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed from which outages are drawn.")] = 0,
    no_outages: Annotated[bool, typer.Option("--no-outages", help="Draw no forced outages.")] = False,
    history_days: Annotated[
        int, typer.Option(min=0, max=MAX_DAYS, metavar="N", help="Days of past forecast errors.")
    ] = 180,
    reserves: Annotated[bool, typer.Option("--reserves", help="Require regulation and spinning reserve.")] = False,
) -> None:
    """Import days of the RTS-GMLC test system (DOE/NREL/Alliance)."""
    from streams.sources.rts_gmlc import Options, import_events

    notes = Notes()
    options = Options(day, days, folder, commitment, not no_outages, seed, history_days, reserves)
    write_and_report(out, import_events(options, notes), notes, [commitment])


def write_and_report(log: Path, events: Iterable["Event"], notes: Notes, inputs: Iterable[Path | None] = ()) -> None:
    """Write the log, which may be none of the `inputs`, then say what was read, assumed, left out and written."""
    from streams.logs.event_log import write_log

    if log.exists() and any(path is not None and path.exists() and path.samefile(log) for path in inputs):
        raise InputError(f"{log}: is one of the files to read; give the log another name")

    by_type: Counter[str] = Counter()

    def counted() -> Iterator["Event"]:
        for event in events:
            by_type[event.type] += 1
            yield event

    total = write_log(log, counted())
    if kept := _kept_notes.get():
        kept.read, kept.assumed, kept.left_out = notes.read, notes.assumed, notes.left_out
        return
    print_notes(notes)
    counts = ", ".join(f"{count:,} {name}" for name, count in by_type.items())
    print(one_line(f"Wrote {total:,} events to {log}: {counts}."))


def print_notes(notes: Notes) -> None:
    for line in note_lines(notes):
        print(line)


def note_lines(notes: Notes) -> Iterator[str]:
    for heading, lines in (("Read", notes.read), ("Assumed", notes.assumed), ("Left out", notes.left_out)):
        if lines:
            yield heading
        for line in lines:
            yield f"  {one_line(line)}"
