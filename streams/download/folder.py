"""Fills a folder. A file appears only once it has been read, and a whole one is not asked for again."""

import os
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

import httpx

from streams.download.wanted import Service, Wanted
from streams.errors import InputError
from streams.shadow.client import Access, OasisClient, RefusedError, UnavailableError
from streams.shadow.feeds import Request
from streams.shadow.timing import WallClock

_MOST_FAILURES_IN_A_ROW = 2


class Outcome(NamedTuple):
    file: Wanted
    state: Literal["kept", "fetched", "failed"]
    remark: str = ""


class _FileClient(OasisClient):
    """Asks a plain web server for files, with the manners that OASIS gets."""

    def _url(self, request: Request) -> httpx.URL:
        return httpx.URL(f"{self._access.url.rstrip('/')}/{request.feed.parameters['path']}")


def download(
    files: Iterable[Wanted], folder: Path, accesses: Mapping[Service, Access], clock: WallClock
) -> Iterator[Outcome]:
    """One failure does not stop the rest, but a service that fails twice in a row is left in peace."""
    folder.mkdir(parents=True, exist_ok=True)
    failures: Counter[Service] = Counter()
    with ExitStack() as cleanup:
        replies = Path(cleanup.enter_context(TemporaryDirectory()))
        clients: dict[Service, OasisClient] = {}
        for service, access in accesses.items():
            client = (OasisClient if service == "oasis" else _FileClient)(access, clock, replies, lambda _: [])
            clients[service] = cleanup.enter_context(closing(client))
        for file in files:
            held = _share_on_disk(file, folder / file.name)
            if held == 1:
                yield Outcome(file, "kept")
            elif failures[file.service] >= _MOST_FAILURES_IN_A_ROW:
                yield Outcome(file, "failed", "not asked for, as its service failed twice in a row")
            else:
                try:
                    outcome = _fetch(file, clients[file.service], accesses[file.service].retries, folder, held)
                    failures[file.service] = 0
                except (RefusedError, UnavailableError) as error:
                    outcome = Outcome(file, "failed", str(error).removeprefix(f"{file.name}: "))
                    failures[file.service] += isinstance(error, UnavailableError)
                yield outcome


def _share_on_disk(file: Wanted, path: Path) -> float:
    with suppress(FileNotFoundError, InputError):
        return file.share_held(path.read_bytes())
    return 0


def _fetch(file: Wanted, client: OasisClient, retries: int, folder: Path, held: float) -> Outcome:
    def checked(reply: bytes) -> list[bytes]:
        return [reply] if file.share_held(reply) else []

    parts = [part for _, reply in client.fetch_rows(file.request, checked, retries) for part in reply]
    if not parts:
        return Outcome(file, "failed", "nothing is published for that day")
    data = parts[0] if len(parts) == 1 else _zipped(parts)
    share = file.share_held(data)
    if share >= held:
        _write_whole(folder / file.name, data)
    lack = f"it lacks {1 - max(share, held):.1%} of the day, and will be asked for again" if share < 1 else ""
    return Outcome(file, "fetched" if share >= held else "kept", lack)


def _zipped(parts: list[bytes]) -> bytes:
    """The replies to a request that OASIS made us split, as one file."""
    whole = BytesIO()
    with zipfile.ZipFile(whole, "w") as archive:
        for number, part in enumerate(parts, 1):
            archive.writestr(zipfile.ZipInfo(f"part-{number}.zip"), part)
    return whole.getvalue()


def _write_whole(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")  # hidden, so that DIR/* never names it
    try:
        with partial.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
