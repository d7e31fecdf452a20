"""The CAISO frames of the gridstatus library and its hosted API. docs/reference/import-gridstatus.md has the rules."""
