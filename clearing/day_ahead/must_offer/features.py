"""This package's features, in the order in which they join a run."""

from clearing.day_ahead.must_offer.awards import KeepAwards
from clearing.day_ahead.must_offer.must_offer import MustOffer
from clearing.day_ahead.needs import DayAheadNeeds
from clearing.hooks.feature import Feature

FEATURES: tuple[type[Feature], ...] = (DayAheadNeeds, KeepAwards, MustOffer)
