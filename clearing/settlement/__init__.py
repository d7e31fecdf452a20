"""Settlement: what each scheduling coordinator pays or is paid. Start at `settler`, which says when.

- `reader` turns a run into a `position` for each binding interval, by `accounts`. `position_store` keeps them.
- `energy` is settled as each run clears, and `price_parts` says whose money a price difference is.
- `charges` lists what is settled on delivery, from the positions and `meters`: the flexible ramping product (`ramp`,
  `ramp_costs`), ancillary services (`reserves`) and day-ahead capacity (`products`, `no_pay`).
- `two_tier` allocates a product's cost, first by `deviations` and then by measured demand.
- `bid_cost_recovery` (BCR) adds up a trade day's `shortfall` and `starts`. It counts only `chosen_costs`, which
  are those within the range of a run's `choice`.
- `statement` holds the entries in whole cents, and `rows` publishes them.
"""
