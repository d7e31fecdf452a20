"""Replay and shadow CAISO's real-time electricity market. docs/guide/python.md describes the functions below."""

from typing import TYPE_CHECKING, Any

from flexreplay.name_clashes import refuse_name_clashes

refuse_name_clashes()

from schemas import released_paths  # noqa: E402

if TYPE_CHECKING:
    from flexreplay.api import (
        Comparison,
        Findings,
        Imported,
        InputError,
        PriceAccount,
        Producer,
        Results,
        RunError,
        Score,
        audit,
        compare,
        explain,
        import_caiso,
        import_matpower,
        import_oasis,
        import_outages,
        import_outlook,
        import_pglib_uc,
        import_rts_gmlc,
        import_tables,
        read_results,
        replay,
        report,
        score,
        stream_results,
    )

__all__ = [
    "Comparison",
    "Findings",
    "Imported",
    "InputError",
    "PriceAccount",
    "Producer",
    "Results",
    "RunError",
    "Score",
    "audit",
    "compare",
    "explain",
    "import_caiso",
    "import_matpower",
    "import_oasis",
    "import_outages",
    "import_outlook",
    "import_pglib_uc",
    "import_rts_gmlc",
    "import_tables",
    "read_results",
    "replay",
    "report",
    "score",
    "stream_results",
]


released_paths.keep_working()


def __getattr__(name: str) -> Any:
    """Loads the solver and Polars on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from flexreplay import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
