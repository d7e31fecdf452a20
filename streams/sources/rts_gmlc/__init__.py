"""The RTS-GMLC test system (DOE/NREL/Alliance) as an event log. docs/guide/rts-gmlc.md gives the method."""

from streams.sources.rts_gmlc.log import Options, import_events

__all__ = ["Options", "import_events"]
