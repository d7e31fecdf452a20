"""This package's features, in the order in which they join a run."""

from clearing.fast_start.fast_start import FastStart
from clearing.hooks.feature import Feature

FEATURES: tuple[type[Feature], ...] = (FastStart,)
