"""Keeps what a solver prints from C out of a command's standard output."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_STDOUT, _STDERR = 1, 2


@contextmanager
def solver_output_to_stderr() -> Iterator[None]:
    """Send what compiled code and child processes print to standard error. `sys.stdout` leads where it did."""
    ours = sys.stdout
    if ours is None or sys.stderr is None:  # closed by the caller
        yield
        return
    ours.flush()
    with ExitStack() as undo:
        saved = os.dup(_STDOUT)
        undo.callback(os.close, saved)
        undo.callback(os.dup2, saved, _STDOUT)
        undo.callback(_flush_c_output)
        if ours is sys.__stdout__ and isinstance(ours, io.TextIOWrapper):
            by_line = open(saved, "w", buffering=1, encoding=ours.encoding, errors=ours.errors, closefd=False)  # noqa: SIM115
            undo.enter_context(redirect_stdout(undo.enter_context(by_line)))
        os.dup2(_STDERR, _STDOUT)
        yield


def _flush_c_output() -> None:
    with suppress(OSError, TypeError):  # Windows has no C library by this name
        ctypes.CDLL(None).fflush(None)
