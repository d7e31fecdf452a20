"""The second stage, which clears the journal and publishes the results."""
