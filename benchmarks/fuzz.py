"""Give each parser spoilt files, and list every outcome that is neither events nor an error that names its place.

    python -m benchmarks.fuzz [TARGET ...] [--seconds 10 | --inputs N] [--first 0] [--keep DIR]

Inputs are numbered, and a number always gives the same files. Exits with 1 if there is a fault.
The targets, seeds and mutations are those of tests/fuzz.
"""

import argparse
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from itertools import count, islice
from pathlib import Path

from tests.fuzz.targets import TARGETS
from tests.fuzz.trial import encoded, numbered_input, refusal

HANG_CPU_S = 3
MOST_MEMORY_BYTES = 4 << 30
ROOT = Path(__file__).parents[1]


class Hang(BaseException):
    """Not an `Exception`, so that no parser can catch it."""


def _raise_hang(*_: object) -> None:
    raise Hang(f"took over {HANG_CPU_S} s of CPU")


def fault_kind(error: BaseException) -> str:
    """Return the error's type and the last lines of ours that it passed, which tell one fault from another."""
    frames = [(Path(frame.filename), frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    ours = [f"{path.relative_to(ROOT)}:{line}" for path, line in frames if _is_ours(path)]
    if isinstance(error, AssertionError):
        return "".join(filter(str.isalpha, str(error)))[:24]
    return f"{type(error).__name__} at {' < '.join(ours[:-3:-1])}"


def _is_ours(path: Path) -> bool:
    return path.is_relative_to(ROOT) and "site-packages" not in path.parts and path != Path(__file__)


def fuzz(target: str, options: argparse.Namespace, folder: Path) -> Counter[str]:
    """Count the outcomes, and print the first fault of each kind."""
    for seed in TARGETS[target].seeds:
        if message := refusal(target, encoded(seed), folder):
            sys.exit(f"a seed of {target} is refused: {message}")
    outcomes: Counter[str] = Counter()
    kinds = set()
    end_s = time.process_time() + options.seconds
    for number in islice(count(options.first), options.inputs):
        if options.inputs is None and time.process_time() > end_s:
            break
        files = numbered_input(target, number)
        signal.setitimer(signal.ITIMER_PROF, HANG_CPU_S)
        try:
            outcomes["read" if refusal(target, files, folder) is None else "refused"] += 1
        except (Exception, Hang) as error:
            signal.setitimer(signal.ITIMER_PROF, 0)
            outcomes["faults"] += 1
            if (kind := fault_kind(error)) not in kinds:
                kinds.add(kind)
                print(f"  {target} {number}: {kind}: {str(error)[:200]!a}", flush=True)
                if options.keep:
                    _keep(files, options.keep / f"{target}-{number}")
        signal.setitimer(signal.ITIMER_PROF, 0)
    return outcomes


def _keep(files: dict[str, bytes], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}; all if none is given")
    parser.add_argument("--seconds", type=float, default=10, help="of CPU for each target")
    parser.add_argument("--inputs", type=int, help="for each target, in place of --seconds")
    parser.add_argument("--first", type=int, default=0, help="the number of the first input")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the files of each kind of fault here")
    options = parser.parse_args()
    if unknown := set(options.targets) - TARGETS.keys():
        parser.error(f"no such target: {', '.join(sorted(unknown))}")
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY_BYTES, MOST_MEMORY_BYTES))
    signal.signal(signal.SIGPROF, _raise_hang)
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        for target in options.targets or TARGETS:
            outcomes = fuzz(target, options, Path(folder))
            counts = ", ".join(f"{outcomes[name]:,} {name}" for name in ("read", "refused", "faults"))
            print(f"{target}: {outcomes.total():,} inputs: {counts}", flush=True)
            faults += outcomes["faults"]
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
