"""This package's features, in the order in which they join a run."""

from clearing.hooks.feature import Feature
from clearing.products.ancillary.reserves import Reserves

FEATURES: tuple[type[Feature], ...] = (Reserves,)
