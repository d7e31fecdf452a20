"""Data frames as the files that the readers take. pandas is never imported."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from flexreplay.api.inputs import Place
from streams.errors import InputError
from streams.sources.notes import Notes


class Frame(Protocol):
    """A pandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


Sources = Place | Frame | Iterable[Place | Frame] | Mapping[str, Place | Frame]
"""Files and frames. A dictionary gives each frame the name that its file would have."""


def is_frame(value: object) -> bool:
    return isinstance(value, pl.DataFrame | pl.LazyFrame) or (hasattr(value, "to_csv") and hasattr(value, "columns"))


class FrameFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._count = 0

    def paths(self, sources: Any) -> list[Path]:
        if isinstance(sources, Mapping):
            return [self._path(source, str(name)) for name, source in sources.items()]
        is_one = is_frame(sources) or isinstance(sources, str) or not isinstance(sources, Iterable)
        return [self._path(source, None) for source in ([sources] if is_one else sources)]

    def without_folder(self, text: str) -> str:
        """The text with each frame called by its name, and not by the path of its file."""
        return re.sub(re.escape(f"{self._folder}{os.sep}") + r"\d+.", "", text)

    def _path(self, source: Any, name: str | None) -> Path:
        if isinstance(source, str | os.PathLike):
            return Path(source)
        if not is_frame(source):
            raise InputError(f"{name or 'a source'}: should be a path or a data frame, not {type(source).__name__}")
        self._count += 1
        path = self._folder / f"{self._count:06}" / re.sub(r"[^\w -]", "_", name or f"frame {self._count}")[:60]
        path.parent.mkdir()
        if isinstance(source, pl.DataFrame | pl.LazyFrame):
            source.lazy().collect().write_parquet(path)
        else:  # pandas, whose index is data only where it is named or holds times
            is_time = source.index.dtype.kind == "M" and source.index.name is None
            frame = source.rename_axis("time") if is_time else source
            frame.to_csv(path, index=any(level and level not in source.columns for level in frame.index.names))
        return path


@contextmanager
def frame_files(notes: Notes | None = None) -> Iterator[FrameFiles]:
    """The files last as long as the block. Its errors and `notes` name the frames."""
    with tempfile.TemporaryDirectory(prefix="flexreplay-") as folder:
        files = FrameFiles(Path(folder))
        try:
            yield files
        except InputError as error:
            raise InputError(files.without_folder(str(error))) from None
        for lines in (notes.read, notes.assumed, notes.left_out) if notes else ():
            lines[:] = map(files.without_folder, lines)
