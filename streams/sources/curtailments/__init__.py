"""CAISO's curtailed and non-operational generator report as outages. docs/reference/import-caiso.md states the rules."""

from streams.sources.curtailments.outages import import_events

__all__ = ["import_events"]
