"""The most that any input may hold. docs/reference/limits.md states each, and a test holds the page to them."""

MIB = 2**20

# Events, in a log or on Kafka.
MAX_EVENT_BYTES = 32 * MIB
MAX_NESTING = 32
MAX_NAME_CHARACTERS = 200
MAX_WHOLE_NUMBER = 2**31 - 1  # the most that the solver's options take
MAX_FORECAST_DAYS = 3660
MAX_RESOURCES = 100_000
MAX_BUSES = 250_000
MAX_BRANCHES = 500_000
MAX_SHORT_GAP_HOURS = 3

# A log is streamed, so its length has no limit, but its expansion has.
MAX_LOG_EXPANSION = 1000
LOG_EXPANSION_FREE_BYTES = 64 * MIB

# Files that are read whole.
MAX_FILE_BYTES = 256 * MIB
MAX_ARCHIVE_BYTES = 1024 * MIB
MAX_ARCHIVE_FILES = 10_000
MAX_ARCHIVE_DEPTH = 3
MAX_TABLE_LINE_CHARACTERS = 4 * MIB
MAX_TABLE_ROWS = 3_000_000
MAX_TABLE_COLUMNS = 100_000
MAX_SHEET_CELLS = 20_000_000
MAX_MATPOWER_BYTES = 64 * MIB
MAX_JSON_BYTES = 32 * MIB
MAX_TOML_BYTES = 4 * MIB
MAX_DAYS = 3660

# The service alone.
MAX_MARKETS = 1000
MAX_HELD_BYTES = 256 * MIB
MAX_LEAP_DAYS = 400
MAX_FUTURE_YEARS = 50
MAX_STATE_BYTES = 1024 * MIB


def in_mib(size_bytes: int) -> str:
    return f"{size_bytes / MIB:,.4g} MiB"
