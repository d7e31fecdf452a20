"""A cleared run as rows of the result tables."""
