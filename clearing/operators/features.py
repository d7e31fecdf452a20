"""This package's features, in the order in which they join a run. An operator's order wins over a block."""

from clearing.hooks.feature import Feature
from clearing.operators.conformance import Conformance
from clearing.operators.exceptional import ExceptionalDispatches
from clearing.operators.minimum_online import MinimumOnlineCapacity
from clearing.resources.interties.blocks import DispatchBlocks
from clearing.resources.interties.hourly import HourlyBlocks

FEATURES: tuple[type[Feature], ...] = (
    DispatchBlocks,
    HourlyBlocks,
    ExceptionalDispatches,
    Conformance,
    MinimumOnlineCapacity,
)
