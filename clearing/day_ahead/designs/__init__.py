"""The capacity products of the day-ahead market designs. Start at `products`, the feature.

Each design is a module whose `buy_` function fills in a `Purchase`, from `purchase`.

- CAISO's designs are `imbalance_reserve` and `reliability_energy`, with its `corrective` capacity.
- Southern California Edison's (SCE) are `separate_requirements`, `single_product` and `slow_regulation`.
- `offers` gathers and mitigates the bids, and `headroom` fits awards in a resource's capacity and ramp rate.
- `needs` sizes each `requirement`, and `gap` is the load forecast less the demand that clears.
- `calls` places the error at buses. `nodal` buys with deployment scenarios, and `stranded` finds what cannot be
  delivered.
"""
