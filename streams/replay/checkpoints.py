"""What a replay keeps on disk so that it can go on after any kind of stop.

Each market has a file of its results so far, which only grows, and a file of its state, which is replaced whole. The
state records the length of the results file when it was saved. Results beyond that length are cleared again.
"""

import hashlib
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import orjson
import zstandard

from clearing.market import Market
from schemas.results import Result
from streams.errors import InputError, naming_file
from streams.replay import CHECKPOINT_FOLDER
from streams.replay.result_bytes import dump_result, load_result
from streams.replay.state_keeper import remove_states
from streams.saved_market import newer_state
from streams.tables.formats import RESULTS_FORMAT
from streams.tables.replay_record import ReplayRecord, stored_results_format
from streams.versions import newer_format

FOLDER_NAME = CHECKPOINT_FOLDER
RESUME_FORMAT = 1
_LENGTH_BYTES = 8
_DAMAGE = (ValueError, KeyError, FileNotFoundError, zipfile.BadZipFile, zstandard.ZstdError)


@dataclass(frozen=True)
class Checkpoints:
    """The checkpoints of one replay. Processes may share them if no two clear the same market."""

    folder: Path
    period_s: float

    @property
    def exist(self) -> bool:
        return any(self.folder.glob("*.state"))

    def conflict(self, record: ReplayRecord) -> str | None:
        """Return why this replay cannot resume from these checkpoints, in words that follow "with", or None."""
        if not self.exist:
            return None
        if newer := self.newer_format():
            return newer
        earlier = ReplayRecord.read(self.folder)
        return record.difference(earlier) if earlier else "unknown logs"

    def newer_format(self) -> str | None:
        """Name a format in these checkpoints that only a later release reads, if there is one."""
        for state in sorted(self.folder.glob("*.state")):
            with suppress(*_DAMAGE), zipfile.ZipFile(state) as archive:  # `restore` reports damage
                position = orjson.loads(archive.read("position"))
                if newer := (
                    newer_format("checkpoint", position.get("format", 1), RESUME_FORMAT)
                    or newer_format("results", stored_results_format(self.folder), RESULTS_FORMAT)
                    or newer_state({"market": archive.read(str(position["parts"].index("market")))})
                ):
                    return newer
        return None

    def start_afresh(self, record: ReplayRecord) -> None:
        for path in [*self.folder.glob("*.state"), *self.folder.glob("*.results")]:
            path.unlink()
        remove_states(self.folder)
        record.write(self.folder)

    def record(self, result: Result) -> None:
        frame = zstandard.ZstdCompressor(level=1, write_checksum=True).compress(dump_result(result))
        with naming_file(path := self._path(result.market, "results")), path.open("ab") as file:
            file.write(len(frame).to_bytes(_LENGTH_BYTES) + frame)

    def save(self, market: Market, events_applied: int) -> None:
        with naming_file(path := self._path(market.name, "results")), path.open("ab") as results:
            os.fsync(results.fileno())
            position = {"format": RESUME_FORMAT, "events_applied": events_applied, "result_bytes": results.tell()}
        partial = self._path(market.name, "partial")
        with naming_file(partial), partial.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                parts = market.save()
                archive.writestr("position", orjson.dumps(position | {"parts": list(parts)}))
                for number, part in enumerate(parts.values()):  # a part's name may hold users' text
                    archive.writestr(str(number), part)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self._path(market.name, "state"))

    def restore(self, name: str) -> tuple[Market, int, Iterator[Result]] | None:
        """The market, how many of its events it has applied, and what it has published."""
        state, results = self._path(name, "state"), self._path(name, "results")
        if not state.exists():
            results.unlink(missing_ok=True)
            return None
        with self._reporting_damage(), zipfile.ZipFile(state) as archive:
            position = orjson.loads(archive.read("position"))
            market = Market.restore({part: archive.read(str(number)) for number, part in enumerate(position["parts"])})
            if results.stat().st_size < position["result_bytes"]:
                raise ValueError("its results are cut short")
            os.truncate(results, position["result_bytes"])
            return market, position["events_applied"], self._results(results)

    def _results(self, path: Path) -> Iterator[Result]:
        with self._reporting_damage(), path.open("rb") as file:
            while length := int.from_bytes(file.read(_LENGTH_BYTES)):
                yield load_result(zstandard.decompress(file.read(min(length, path.stat().st_size))))

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(f"{self.folder}: is damaged ({error}); delete it to start again") from None

    def _path(self, market: str, kind: str) -> Path:
        return self.folder / f"{hashlib.sha256(market.encode()).hexdigest()[:32]}.{kind}"


@contextmanager
def checkpoints_in(out: Path, period_s: float) -> Iterator[Checkpoints]:
    """Keeps other replays out of the folder. Checkpoints outlast the block only if it ends in an error."""
    checkpoints, is_new, is_done = Checkpoints(out / FOLDER_NAME, period_s), not out.exists(), False
    with ExitStack() as held:
        try:
            checkpoints.folder.mkdir(parents=True, exist_ok=True)
            with suppress(ImportError):  # Windows has no such lock
                import fcntl

                fcntl.flock(held.enter_context((checkpoints.folder / "lock").open("wb")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{out}: another replay is writing there") from None
        except OSError as error:
            raise InputError(f"{out}: cannot be written: {error.strerror}") from None
        for abandoned in checkpoints.folder.glob(".partial-*"):
            shutil.rmtree(abandoned)
        try:
            yield checkpoints
            is_done = True
        finally:
            if is_done or not checkpoints.exist:
                for state in checkpoints.folder.glob("*.state"):  # first, so that none is left without its results
                    state.unlink()
                shutil.rmtree(checkpoints.folder)
            if is_new and not is_done:
                with suppress(OSError):
                    out.rmdir()


def remove_partial_tables(out: Path) -> None:
    """Remove the tables that a killed replay was writing, unless a replay is at work there. Checkpoints stay."""
    folder = out / FOLDER_NAME
    with suppress(OSError), (folder / "lock").open("rb") as lock:
        with suppress(ImportError):  # Windows has no such lock
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for abandoned in folder.glob(".partial-*"):
            shutil.rmtree(abandoned)
