"""CAISO's Today's Outlook downloads as an event log. docs/reference/import-caiso.md states the rules."""

from streams.sources.outlook.log import Options, import_events

__all__ = ["Options", "import_events"]
