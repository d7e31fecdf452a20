"""`flexreplay download`: other people's files, fetched as they are."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.shadow import OASIS_URL, CaBundle
from flexreplay.kafka_logging import LogFormat, logging_to_stderr
from flexreplay.terminal import one_line
from streams.errors import InputError, RunError

OUTLOOK_URL = "https://www.caiso.com/outlook"
DOCUMENTS_URL = "https://www.caiso.com/documents"
_MOST_SECONDS = 86_400
_FIRST_YEAR = 2009  # when CAISO's nodal market opened

download_app = typer.Typer(help="Fetch public files to import.", no_args_is_help=True, rich_markup_mode=None)


@download_app.command()
def caiso(
    day: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first trade day.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", file_okay=False, help="The folder to fill.")],
    days: Annotated[int, typer.Option(min=1, max=366, metavar="N", help="How many days.")] = 1,
    outages: Annotated[bool, typer.Option("--outages", help="Also fetch the curtailed-generator report.")] = False,
    fuel_region: Annotated[str, typer.Option(metavar="ID", help="The fuel region of the gas price.")] = "FRSCE3",
    url: Annotated[str, typer.Option("--url", "--oasis-url", metavar="URL", help="Where OASIS is.")] = OASIS_URL,
    outlook_url: Annotated[str, typer.Option(metavar="URL", help="Where Today's Outlook is.")] = OUTLOOK_URL,
    documents_url: Annotated[str, typer.Option(metavar="URL", help="Where the outage reports are.")] = DOCUMENTS_URL,
    spacing_s: Annotated[
        float, typer.Option("--rate-limit", metavar="SECONDS", help="The least time from a reply to the next request.")
    ] = 5,
    timeout_s: Annotated[
        float, typer.Option("--timeout", metavar="SECONDS", help="The longest a reply may take.")
    ] = 60,
    retries: Annotated[int, typer.Option(min=0, metavar="N", help="Further tries after a failure.")] = 5,
    ca_bundle: CaBundle = None,
) -> None:
    """Fetch past days' fuel mix, gas price and hub prices. Run it again to resume."""
    from streams.download.folder import download
    from streams.download.wanted import Service, wanted_files
    from streams.shadow.client import Access
    from streams.shadow.timing import WallClock
    from streams.sources.caiso.series import local

    clock = WallClock()
    today = local(int(clock.now_s())).date()
    if day.year < _FIRST_YEAR or (today - day.date()).days < days:
        raise InputError(f"--day: the days should be from {_FIRST_YEAR} on, and before {today}, California's today")
    _check_options(fuel_region, spacing_s, timeout_s)
    accesses: dict[Service, Access] = {
        "oasis": Access(url, spacing_s, timeout_s, retries, "--url", ca_bundle),
        "outlook": Access(outlook_url, spacing_s, timeout_s, retries, "--outlook-url", ca_bundle),
        "documents": Access(documents_url, spacing_s, timeout_s, retries, "--documents-url", ca_bundle),
    }
    dates = [day.date() + timedelta(days=number) for number in range(days)]
    files = [file for date in dates for file in wanted_files(date, fuel_region.upper(), outages)]
    missing = 0
    with logging_to_stderr(LogFormat.TEXT):
        for file, state, remark in download(files, out, accesses, clock):
            print(f"{state:<8}{file.name}" + (f": {one_line(remark)}" if remark else ""), flush=True)
            missing += state == "failed" and file.is_needed
    if missing:
        raise RunError(f"{missing} of {len(files)} files could not be fetched. Run the command again to ask for those")
    span = f"--day {dates[0]}" + (f" --days {days}" if days > 1 else "")
    print(one_line(f"Next: flexreplay import caiso {out} {span} -o day.jsonl"))


def _check_options(fuel_region: str, spacing_s: float, timeout_s: float) -> None:
    if not re.fullmatch(r"\w{1,40}", fuel_region, re.ASCII):
        raise InputError(f"--fuel-region: {fuel_region[:60]!r} is not an id such as FRSCE3")
    if not 0 < timeout_s <= _MOST_SECONDS:
        raise InputError(f"--timeout: should be above 0 and at most {_MOST_SECONDS:,} seconds (got {timeout_s:g})")
    if not 0 <= spacing_s <= _MOST_SECONDS:
        raise InputError(f"--rate-limit: should be from 0 to {_MOST_SECONDS:,} seconds (got {spacing_s:g})")
