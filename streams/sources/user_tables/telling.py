"""Which kind a table is: its columns decide, and its name settles what they leave open."""

import re

from schemas.base import suggestion
from streams.errors import InputError
from streams.sources.reading.table import Table
from streams.sources.user_tables.columns import (
    AGGREGATES,
    BRANCHES,
    BUSES,
    DC_LINES,
    FORECASTS,
    KINDS,
    OUTAGES,
    WIDE_FORECASTS,
    Kind,
    key,
)

_UNMISTAKABLE = ("branches", "resources", "bids", "requirements", "ramp_ranges", "aggregates")
"""The kinds whose columns win over a name that suggests another."""
_NAMES_DC_LINES = re.compile(r"hvdc|(?<![a-z])dc[\W_]*(line|link|branch|tie)", re.IGNORECASE)


def is_known_column(name: str) -> bool:
    return any(key(name) in kind.spellings for kind in KINDS)


def hinted_kinds(name: str) -> list[Kind]:
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    return [kind for kind in KINDS if words.intersection(kind.hints.split())]


def kind_of(table: Table, name: str) -> Kind | None:
    """None where neither the columns nor the name suggest a kind."""
    hinted = hinted_kinds(name)
    if _NAMES_DC_LINES.search(name) and _lacking(DC_LINES, table) is None and _lacking(BRANCHES, table):
        return DC_LINES
    fitting = [kind for kind in KINDS if _lacking(kind, table) is None and (kind is not BUSES or _is_buses(table))]
    fitting = [kind for kind in fitting if kind is not DC_LINES]
    if AGGREGATES in fitting and AGGREGATES not in hinted and not _is_aggregates(table):
        fitting.remove(AGGREGATES)
    if BUSES in hinted and not fitting and not _fields(WIDE_FORECASTS, table) and _lacking(BUSES, table) is None:
        return BUSES
    if _is_wide(table) and (FORECASTS in hinted or not (hinted or fitting)):
        return WIDE_FORECASTS
    candidates = [kind for kind in fitting if kind in hinted] or [
        kind for kind in fitting if not hinted or kind.name in _UNMISTAKABLE
    ]
    if not candidates:
        if hinted:
            raise _lacks_a_column(table, max(hinted, key=lambda kind: len(_fields(kind, table))))
        # With two known columns it is meant as one of ours, and leaving it out would change prices.
        nearest = max(KINDS[1:], key=lambda kind: len(_fields(kind, table)))
        if len(_fields(nearest, table)) > 1:
            raise _lacks_a_column(table, nearest)
        return None
    most = max(len(_fields(kind, table)) for kind in candidates)
    best = [kind for kind in candidates if len(_fields(kind, table)) == most]
    if len(best) > 1:
        names = " or ".join(kind.name for kind in best)
        raise InputError(f"{table.label}: its columns fit {names}; put one of these words in its name")
    # Any table of resources and times fits outages, and would take them all offline.
    if best[0] is OUTAGES and not hinted and not _speaks_of_outages(table):
        raise InputError(f"{table.label}: its columns do not say what it is; if it holds outages, name it so")
    return best[0]


def _fields(kind: Kind, table: Table) -> list[str]:
    return [kind.spellings[key(name)][0] for name in table.columns if key(name) in kind.spellings]


def _lacking(kind: Kind, table: Table) -> str | None:
    fields = set(_fields(kind, table))
    return next((need.split()[0] for need in kind.needs if fields.isdisjoint(need.split())), None)


def _is_buses(table: Table) -> bool:
    """Nearly any table has a column that could name a bus, so it must also have none that other kinds know."""
    known = list(filter(is_known_column, table.columns))
    return len(_fields(BUSES, table)) == len(known) > 1


def _is_aggregates(table: Table) -> bool:
    """A table of buses or resources may also have a name, a bus and a weight, but then it has more besides."""
    return len(_fields(AGGREGATES, table)) == len(list(filter(is_known_column, table.columns)))


def _speaks_of_outages(table: Table) -> bool:
    has_size = not {"available_mw", "lost_mw"}.isdisjoint(_fields(OUTAGES, table))
    return has_size or any("outage" in key(name) for name in table.columns)


def _is_wide(table: Table) -> bool:
    others = [name for name in table.columns if key(name) not in WIDE_FORECASTS.spellings]
    long_only = {"area", "bus", "resource"}.intersection(_fields(FORECASTS, table))
    return _lacking(WIDE_FORECASTS, table) is None and bool(others) and not long_only


def _lacks_a_column(table: Table, kind: Kind) -> InputError:
    field = _lacking(kind, table)
    if field is None:
        return InputError(f"{table.label}: is named as {kind.name}, but has the columns of another kind of table")
    unknown = [name for name in table.columns if key(name) not in kind.spellings]
    return table.header_error(field, f"is missing, and a table of {kind.name} needs it{suggestion(field, unknown)}")
