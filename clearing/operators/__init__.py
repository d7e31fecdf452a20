"""What operators add to a run, and resources that are dispatched in blocks."""
