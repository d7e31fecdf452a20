"""Finds a user's own module that Python would import in place of one of flexreplay's packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("schemas", "clearing", "streams")
_HOME = Path(__file__).parents[1]


def refuse_name_clashes() -> None:
    """Raise an `ImportError` that names the module. Taking its name instead would break the user's own imports."""
    if _first_clash() and _is_run_as_module() and sys.path[0] == str(Path.cwd()):
        del sys.path[0]  # the command needs no code from the current folder
    if clash := _first_clash():
        name, path = clash
        raise ImportError(
            f"{path}: hides flexreplay's own package {name!r}, because Python finds it first. "
            "Rename it, or move it into a package of yours",
            name=name,
            path=path,
        )


def _first_clash() -> tuple[str, str] | None:
    for name in _PACKAGES:
        ours = _HOME / name / "__init__.py"
        found = getattr(sys.modules[name], "__file__", None) if name in sys.modules else _origin(name)
        if found and ours.exists() and (theirs := Path(found)).resolve() != ours.resolve():
            return name, str(theirs.parent if theirs.name == "__init__.py" else theirs)
    return None


def _origin(name: str) -> str | None:
    """A folder with no `__init__.py` has no origin, and hides nothing."""
    spec = find_spec(name)
    return spec.origin if spec else None


def _is_run_as_module() -> bool:
    """While Python looks for the module of `-m`, that flag stands in `sys.argv` where the module's name stood."""
    return sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("flexreplay", "-mflexreplay")
