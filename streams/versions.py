"""The package's version, which is recorded and reported. Only format numbers decide what can be opened."""

from importlib import metadata

FIRST_VERSION = "0.1.0"
"""Work that records no version was stored by this one."""


def package_version() -> str:
    return metadata.version("flexreplay")


def version_change(stored_by: str) -> str | None:
    """Return what to tell a user who goes on with work stored by this version, or None if it is the running one."""
    stored_by, running = stored_by or FIRST_VERSION, package_version()
    if stored_by == running:
        return None
    return f"flexreplay {stored_by} began this work and {running} goes on with it; earlier results are kept as they are"


def newer_format(what: str, found: int, known: int) -> str | None:
    """Return why stored work cannot be opened, or None if its format is one that this version reads."""
    return f"{what} format {found}, newer than this flexreplay reads ({known})" if found > known else None
