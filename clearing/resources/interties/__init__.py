"""Interties and other resources that are dispatched in 15-minute or hourly blocks."""
