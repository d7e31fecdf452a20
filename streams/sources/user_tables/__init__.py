"""A user's own tables as events. docs/reference/import-tables.md describes the columns."""
