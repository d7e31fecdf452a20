"""A flexreplay command in a process of its own that starts at once, since it is forked with its imports done."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

_PRELOADED = ["benchmarks.forked", "flexreplay.cli", "flexreplay.overrides", "streams.kafka.worker.service"]


@contextmanager
def forked(output: Path, *arguments: Any) -> Iterator[BaseProcess]:
    """The command gets `kill -9` at the end of the block."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    process = context.Process(target=_run, args=(output, [str(argument) for argument in arguments]))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _run(output: Path, arguments: list[str]) -> None:
    from flexreplay.cli import main

    with output.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.argv = ["flexreplay", *arguments]
    main()
