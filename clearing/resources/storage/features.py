"""This package's features, in the order in which they join a run."""

from clearing.hooks.feature import Feature
from clearing.resources.storage.hydro import DailyEnergy
from clearing.resources.storage.storage import Storage

FEATURES: tuple[type[Feature], ...] = (Storage, DailyEnergy)
