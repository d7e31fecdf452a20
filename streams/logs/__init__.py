"""Event logs: reading, merging, checking and writing them."""
