"""This package's features, in the order in which they join a run."""

from clearing.day_ahead.designs.products import Products
from clearing.hooks.feature import Feature

FEATURES: tuple[type[Feature], ...] = (Products,)
