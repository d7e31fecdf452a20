"""CAISO's curtailed and non-operational generator report as outages. The rules are in the manual."""

from streams.sources.curtailments.outages import import_events

__all__ = ["import_events"]
