"""The must-offer obligation: a day-ahead capacity award must be bid in real time. Start at `must_offer`, the feature.

- `awards` keeps the day-ahead awards, and lays them over a real-time horizon.
- `offered` measures how much of an awarded range is not bid.
- `insertion` puts the day-ahead bid in place of a real-time bid that misses the obligation.
- `ramp_range` keeps a resource where it could ramp to the ends of its awarded range.
"""
