"""The commands as functions that return data frames. Reach them as `flexreplay.replay` and so on."""

from flexreplay.api.frames import Comparison, Findings, PriceAccount, Results
from flexreplay.api.functions import audit, compare, explain, read_results, replay, report, score
from flexreplay.api.importers import (
    Imported,
    import_caiso,
    import_matpower,
    import_oasis,
    import_outages,
    import_outlook,
    import_pglib_uc,
    import_rts_gmlc,
    import_tables,
)
from flexreplay.api.streaming import Producer, stream_results
from flexreplay.scoring import Score
from streams.errors import InputError, RunError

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
