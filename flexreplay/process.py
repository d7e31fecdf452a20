"""The command line as a process of its own, which may change what is global to Python. Programs call `cli.main`."""

import gc
import os
import sys

from streams.garbage import collect_garbage_less_often


def run() -> None:
    collect_garbage_less_often()
    if sys.argv[1:2] == ["replay"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and a replay has no work for them
        sys.meta_path.insert(0, _WithoutPandas())
        from streams.replay.second_core import allow_second_core

        allow_second_core()
    from flexreplay.cli import main

    try:
        main()
    except SystemExit as ending:
        if not ending.code:  # a command that ends well has closed its files, so the exit need not search for garbage
            gc.freeze()
        raise


class _WithoutPandas:
    """Arrow imports pandas, if it can, to ask whether an array is one of pandas' own. No array of a replay is."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("a replay runs without pandas", name=name)
