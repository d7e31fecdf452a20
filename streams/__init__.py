"""How events and results move: log files, result tables, importers and Kafka."""

from schemas import released_paths

released_paths.keep_working()
