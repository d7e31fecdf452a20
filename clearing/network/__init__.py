"""The DC network: names, islands and shift factors."""
