"""This package's features, in the order in which they join a run."""

from clearing.day_ahead.ruc import ResidualCommitment
from clearing.day_ahead.sufficiency import DayAheadSufficiency
from clearing.day_ahead.trades import Trades
from clearing.hooks.feature import Feature

FEATURES: tuple[type[Feature], ...] = (Trades, DayAheadSufficiency, ResidualCommitment)
