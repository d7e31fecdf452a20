"""The closing summary of a replay, which puts the totals of `flexreplay.figures` into words."""
