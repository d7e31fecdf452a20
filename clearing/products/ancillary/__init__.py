"""Ancillary services: regulation, spinning reserve and non-spinning reserve. Start at `reserves`, the feature.

- `terms` gathers a run's requirements and bids, and the awards of earlier runs.
- `cascade` buys the services, and lets a higher-quality one stand in for a lower.
- `headroom` limits the awards of online resources by their capacity and ramp rate.
- `offline` has non-spinning reserve from units that could start in time.
"""
