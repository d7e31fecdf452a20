"""This package's features, in the order in which they join a run."""

from clearing.hooks.feature import Feature
from clearing.resources.multi_stage.multi_stage import MultiStage

FEATURES: tuple[type[Feature], ...] = (MultiStage,)
