"""Reports of CAISO's OASIS as events. docs/reference/import-oasis.md gives the rules."""
