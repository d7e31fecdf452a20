"""A replay from files, with its checkpoints and worker processes."""

CHECKPOINT_FOLDER = ".resume"
"""Inside the folder of results."""
