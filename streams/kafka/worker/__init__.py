"""The process that hosts both stages, and commits their transactions."""
