"""A replay from files, with its checkpoints and worker processes."""
