"""Turns the model of CAISO and one day's inputs into that day's offers."""

from streams.sources.caiso.offered import DayOffers, HourlyBid, Offer, PathLimit

__all__ = ["DayOffers", "HourlyBid", "Offer", "PathLimit"]
