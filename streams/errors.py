"""Failures that a user should read as one message, with no traceback."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(Exception):
    """Bad usage or input: exit status 2."""


class RunError(Exception):
    """A failure while running: exit status 1."""


@contextmanager
def naming_file(path: Path, staged_as: Path | None = None) -> Iterator[None]:
    """Put `path` in an `OSError` that names no file, or only its draft. A write to a full disk names none."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or error.filename == str(staged_as)):
            error.filename, error.strerror = str(path), os.strerror(error.errno)
        raise
