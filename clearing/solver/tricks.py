"""A switch for each speed trick, so that a test can check it and a benchmark can time it.

A trick changes the work, never the gap or the tolerances. Of equally good answers it may lead to another.

To add one, name it in `schemas.solver.Trick` and ask `uses` where it begins. Then give it a case in
tests/clearing/solver/test_tricks.py and in benchmarks/tricks.py.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from schemas.solver import Trick

# Markets with different settings may clear at once, each on its own thread.
_switched_off: ContextVar[Collection[Trick]] = ContextVar("switched_off", default=())


def uses(trick: Trick) -> bool:
    return trick not in _switched_off.get()


@contextmanager
def without(tricks: Collection[Trick]) -> Iterator[None]:
    """Switch these tricks off, for this thread alone."""
    token = _switched_off.set(tricks)
    try:
        yield
    finally:
        _switched_off.reset(token)
