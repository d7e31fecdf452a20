"""The test of whether each area could meet its own ramp, and what a failure does to its transfers."""
