"""Interties, and other resources that are dispatched in 15-minute or hourly blocks.

- `blocks` holds them in real-time dispatch (RTD) at their schedule from the fifteen-minute market (FMM).
- `hourly` gives an hourly block one output, which the hour-ahead scheduling process (HASP) fixes.
"""
