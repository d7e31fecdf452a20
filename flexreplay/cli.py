"""The command line. Commands import what is heavy only when they run, so that `--help` is quick."""

import io
import sys
from typing import Annotated

import typer

from flexreplay.commands.audit import audit
from flexreplay.commands.backfill import backfill
from flexreplay.commands.backtest import backtest
from flexreplay.commands.calibrate import calibrate
from flexreplay.commands.check import check
from flexreplay.commands.compare import compare
from flexreplay.commands.demo import demo
from flexreplay.commands.download import download_app
from flexreplay.commands.explain import explain
from flexreplay.commands.export import export
from flexreplay.commands.fleet import fleet
from flexreplay.commands.import_caiso import import_caiso
from flexreplay.commands.import_matpower import import_matpower
from flexreplay.commands.import_oasis import import_oasis
from flexreplay.commands.import_outages import import_outages
from flexreplay.commands.import_outlook import import_outlook
from flexreplay.commands.import_pglib_uc import import_pglib_uc
from flexreplay.commands.import_tables import import_tables
from flexreplay.commands.imports import import_app
from flexreplay.commands.init import init
from flexreplay.commands.publish import publish
from flexreplay.commands.real_files import TakesManyPrices
from flexreplay.commands.replay import replay
from flexreplay.commands.report import report
from flexreplay.commands.schema import schema
from flexreplay.commands.score import score
from flexreplay.commands.serve import serve
from flexreplay.commands.shadow import shadow
from flexreplay.quiet_solver import solver_output_to_stderr
from flexreplay.stopping import StopSignals, exit_without_waiting_for_solves
from flexreplay.terminal import complain
from streams.errors import InputError, RunError

_solving = solver_output_to_stderr()

app = typer.Typer(
    name="flexreplay",
    help="Replay and shadow CAISO's real-time market, with its flexible ramping product.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # importing Rich would double the time that --help takes
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
app.command()(_solving(demo))
app.command()(init)
app.command()(_solving(replay))
app.command()(check)
app.command()(_solving(explain))
app.command()(_solving(compare))
app.command(cls=TakesManyPrices)(report)
app.command(cls=TakesManyPrices)(score)
app.command()(_solving(calibrate))
app.command()(audit)
app.command()(schema)
app.command()(backtest)
app.command()(fleet)
app.command()(_solving(serve))
app.command()(_solving(shadow))
app.command()(publish)
app.command()(export)
app.command()(backfill)
import_app.command("oasis")(import_oasis)
import_app.command("caiso")(import_caiso)
import_app.command("outlook")(import_outlook)
import_app.command("outages")(import_outages)
import_app.command("matpower")(import_matpower)
import_app.command("pglib-uc")(import_pglib_uc)
import_app.command("tables")(import_tables)
app.add_typer(import_app, name="import")
app.add_typer(download_app, name="download")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"flexreplay {version('flexreplay')}")
        raise typer.Exit


@app.callback()
def _common_options(
    debug: Annotated[bool, typer.Option("--debug", help="Show a failure's traceback. It may stand anywhere.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Declares `--debug` for the help page; `main` acts on it."""


def main() -> None:
    """Exit with 0 when done, 1 for a failure while running, 2 for bad usage or input, 130 on Ctrl-C, 143 on SIGTERM."""
    arguments = sys.argv[1:]
    options_end = arguments.index("--") if "--" in arguments else len(arguments)
    debug = "--debug" in arguments[:options_end]
    arguments[:options_end] = [argument for argument in arguments[:options_end] if argument != "--debug"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    signals, status = StopSignals(), 0
    try:
        signals.listen()
        app(arguments, prog_name="flexreplay")
    except SystemExit as ending:
        signals.finish()
        status = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
        if isinstance(ending.code, str):
            complain(ending.code)
    except Exception as error:
        signals.finish()
        status = 2 if isinstance(error, InputError) else 1
        if signals.status is None:  # compiled code can turn the signal's exception into another
            if debug:
                import traceback

                traceback.print_exc()
            complain(f"error: {_describe(error, debug)}")
    exit_without_waiting_for_solves(signals.status or status)
    sys.exit(signals.status or status)


def _describe(error: Exception, debug: bool) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"unexpected {type(error).__name__}: {error}" + ("" if debug else " (--debug shows where)")
