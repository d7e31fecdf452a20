"""One run's inputs as arrays, gathered from the book and the operating state. `run.RunInputs` holds them."""
