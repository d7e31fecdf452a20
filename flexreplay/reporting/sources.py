"""Where a report's cases and networks come from."""

import csv
from collections.abc import Sequence
from pathlib import Path

from flexreplay.comparison.figures import TABLE_NAME
from schemas.base import FieldError
from schemas.codec import parse_event
from schemas.network import Network
from streams.errors import InputError
from streams.logs.log_text import read_lines
from streams.tables.replay_record import recorded_logs as recorded_logs
from streams.tables.results_reader import ResultsFolder


def find_cases(folders: Sequence[Path]) -> dict[str, Path]:
    """Results folders by name. Folders that share a name go by their paths."""
    paths = list({path.resolve(): path for folder in folders for path in _cases_in(folder)}.items())
    names = [resolved.name for resolved, _ in paths]
    return {name if names.count(name) == 1 else str(path): path for name, (_, path) in zip(names, paths, strict=True)}


def _cases_in(folder: Path) -> list[Path]:
    listing = ResultsFolder(folder).folder / TABLE_NAME
    if not listing.is_file():
        return [folder]
    cases = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".") and any(path.glob("runs.*"))]
    try:
        with listing.open(encoding="utf-8-sig", newline="") as file:
            listed = [row.get("case") or "" for row in csv.DictReader(file)]
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{listing}: cannot be read as UTF-8 CSV: {error}") from None
    if not cases:
        raise InputError(f"{folder}: has a {TABLE_NAME} but no folder of results")
    return sorted(cases, key=lambda path: listed.index(path.name) if path.name in listed else len(listed))


def read_networks(logs: Sequence[Path]) -> dict[str, Network]:
    """Each market's last network."""
    networks = []
    for log in logs:
        for _, text in read_lines(log):
            if '"network"' not in text:  # parsing every bid would take longer than the rest of the report
                continue
            try:
                event = parse_event(text)
            except FieldError:
                continue  # the replay left it out too
            if isinstance(event, Network):
                networks.append(event)
    return {network.market: network for network in sorted(networks, key=lambda network: network.at)}
