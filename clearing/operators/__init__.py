"""What the market's operators add to a run.

- `conformance` adds load conformance to the demand that a run balances.
- `exceptional` turns exceptional dispatches into resources' limits, which `instructions` lays out by interval.
- `minimum_online` has the day-ahead run's minimum online constraints.
"""
