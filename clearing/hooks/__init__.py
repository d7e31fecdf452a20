"""How a feature joins a run, and what it is shown once the run has cleared."""
