"""Regulation, spinning and non-spinning reserve. Start at `reserves`, the feature.

`terms` says what a run must buy, and `cascade` buys it from the `room` of online units and from those `offline`.
"""
