"""Keeps the import paths of earlier releases working, by the table in `moves`. Nothing in the project uses them.

It is in this package because the other three all import it.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from schemas.moves import MOVES, RENAMED

_REPLACED: dict[tuple[ModuleType, str], list[Any]] = defaultdict(list)


def keep_working() -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


class _Forwarding(ModuleType):
    """Names that it lacks are read and set where they are now, so that patching one still takes effect."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            names = {name for home in map(import_module, _places(self.__name__)) for name in vars(home)}
            names |= {*vars(self), *(old for old, new in RENAMED.items() if new in names)}
            return sorted(name for name in names if not name.startswith("_"))
        if found := self._home_of(name):
            return getattr(*found)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        is_submodule = isinstance(value, ModuleType) and value.__name__ == f"{self.__name__}.{name}"
        if is_submodule or not (found := self._home_of(name)):
            super().__setattr__(name, value)
        else:
            _REPLACED[found].append(getattr(*found))
            setattr(*found, value)

    def __delattr__(self, name: str) -> None:
        """pytest and `unittest.mock` undo a patch by deleting it, which must bring back what it replaced."""
        if (found := self._home_of(name)) and _REPLACED[found]:
            setattr(*found, _REPLACED[found].pop())
        else:
            super().__delattr__(name)

    def _home_of(self, name: str) -> tuple[ModuleType, str] | None:
        if name.startswith("__") or name in vars(self) or _exists(f"{self.__name__}.{name}"):
            return None
        for spelling in filter(None, (name, RENAMED.get(name))):
            for home in map(import_module, _places(self.__name__)):
                if spelling in vars(home) and not _exists(f"{home.__name__}.{spelling}"):
                    return home, spelling
        return None


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if "." not in name or (name not in MOVES and name.rpartition(".")[0] not in MOVES):
            return None
        if not _exists(name):
            places = list(_places(name))
            return ModuleSpec(name, _GoneLoader(name, ""), is_package=_is_folder(places[0])) if places else None
        if name not in MOVES or all(map(_is_folder, _places(name))):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _StillThereLoader(name, spec.origin)
        return spec


class _GoneLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        module.__class__ = _Forwarding


class _StillThereLoader(SourceFileLoader):
    """For a module that has lost some of its names, or has become a folder."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__class__ = _Forwarding


def _places(released: str) -> Iterator[str]:
    """The modules that hold a released module's names."""
    package, (folder, _, file) = released.partition(".")[0], released.rpartition(".")
    if released in MOVES:
        yield from (f"{package}.{place}" for place in MOVES[released].split())
    else:
        yield from [*filter(_exists, (f"{package}.{place}.{file}" for place in MOVES.get(folder, "").split()))][:1]


def _path_of(module: str) -> Path:
    package, *parts = module.split(".")
    return Path(sys.modules[package].__path__[0], *parts)


def _is_folder(module: str) -> bool:
    return (_path_of(module) / "__init__.py").is_file()


def _exists(module: str) -> bool:
    return _is_folder(module) or _path_of(module).with_suffix(".py").is_file()
