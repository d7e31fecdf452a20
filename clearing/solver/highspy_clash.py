"""Explains the clash between OR-Tools and highspy, whichever of them is imported second.

Each brings its own version of a library named libhighs, and a process loads only the first.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from types import ModuleType

_HIGHSPY = "highspy._core"
_CLASH = (
    "highspy and OR-Tools, which flexreplay solves with, cannot share a process, because each brings its own version "
    "of the HiGHS library. Use highspy, and packages that import it such as CVXPY, Pyomo and linopy, in another "
    "process, or run flexreplay as a command and read its tables"
)


@contextmanager
def importing_or_tools() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        if _HIGHSPY in sys.modules and not isinstance(error, ModuleNotFoundError):
            raise ImportError(_CLASH, name=error.name, path=error.path) from error
        raise
    sys.meta_path.insert(0, _HighspyFinder)


class _HighspyFinder:
    """It changes only the message of an import that fails, so a highspy that fits still loads."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _HIGHSPY else None
        if spec and isinstance(spec.loader, ExtensionFileLoader):
            spec.loader = _HighspyLoader(name, spec.loader.path)
        return spec


class _HighspyLoader(ExtensionFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        try:
            return super().create_module(spec)
        except ImportError as error:
            raise ImportError(_CLASH, name=error.name, path=error.path) from error
