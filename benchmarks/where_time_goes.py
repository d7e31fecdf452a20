"""A replay's CPU time, by part of the code: the solvers against the rest.

    python benchmarks/where_time_goes.py LOG [--set KEY=VALUE]... [--functions N]

It samples the stack, which unlike cProfile does not slow Python down against the solvers. Time in a library goes to
the innermost function of this project.
"""

import argparse
import signal
import time
import traceback
from collections import Counter
from pathlib import Path
from types import FrameType

from measure import machine, replay

from flexreplay.overrides import read_overrides

_PERIOD_S = 0.002
_IMPORTS = "importlib"
_PARTS = {  # the first that begins a function's full name
    _IMPORTS: "imports",
    "clearing.solver.shared_replies": "inside the solvers",
    "clearing.solver.interruptible": "inside the solvers",
    "clearing.solver.or_tools": "passing models and checking answers",
    "clearing.solver.wire": "passing models and checking answers",
    "clearing.solver.solution": "passing models and checking answers",
    "clearing.network": "shift factors and flows",
    "clearing.solver": "building models",
    "clearing.formulation": "building models",
    "clearing.products.frp": "ramp requirements, rows and deliverability",
    "clearing.settlement": "settlement",
    "clearing.results": "prices and result rows",
    "clearing.core.blocks": "prices and result rows",
    "clearing.pricing": "prices and result rows",
    "clearing.inputs": "keeping events and gathering inputs",
    "clearing.book": "keeping events and gathering inputs",
    "clearing": "the rest of clearing",
    "streams.table": "writing tables and the summary",
    "streams.replay.checkpoints": "checkpoints",
    "streams.replay.result_bytes": "checkpoints",
    "flexreplay": "writing tables and the summary",
    "": "reading and checking events",
}


def _function(frame: FrameType | None) -> str:
    innermost = ""
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module.startswith(_IMPORTS):
            return _IMPORTS
        if not innermost and module.partition(".")[0] in ("clearing", "streams", "schemas", "flexreplay"):
            innermost = f"{module}.{frame.f_code.co_qualname}"
        frame = frame.f_back
    return innermost


def _is_in_stuc(frame: FrameType | None) -> bool:
    return any(caller.f_code.co_name == "commit_short_term" for caller, _ in traceback.walk_stack(frame))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", type=Path)
    parser.add_argument("--set", action="append", metavar="KEY=VALUE")
    parser.add_argument("--functions", type=int, default=0, help="also list this many of the costliest")
    options = parser.parse_args()
    overrides = read_overrides(None, options.set, None, None, None)
    by_function_s, stuc_s, last_s = Counter(), 0.0, time.process_time()

    def sample(_: int, frame: FrameType | None) -> None:
        # A signal waits for a compiled call to return, so a sample weighs all the time since the last.
        nonlocal last_s, stuc_s
        before_s, last_s = last_s, time.process_time()
        by_function_s[_function(frame)] += last_s - before_s
        stuc_s += (last_s - before_s) * _is_in_stuc(frame)

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, _PERIOD_S, _PERIOD_S)
    try:
        replay(options.log, overrides)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    by_part_s, total_s = Counter(), by_function_s.total()
    for function, cpu_s in by_function_s.items():
        by_part_s[next(part for prefix, part in _PARTS.items() if function.startswith(prefix))] += cpu_s
    print(f"{total_s:.1f} s of CPU, {stuc_s / total_s:.0%} of it in short-term unit commitment ({machine()})")
    print("\n| part | CPU, s | share |\n|---|--:|--:|")
    for name, cpu_s in [*by_part_s.most_common(), *by_function_s.most_common(options.functions)]:
        print(f"| {name} | {cpu_s:.1f} | {cpu_s / total_s:.0%} |")


if __name__ == "__main__":
    main()
