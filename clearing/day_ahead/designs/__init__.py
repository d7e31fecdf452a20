"""The capacity products of the day-ahead designs. Start at `products`, the feature.

Each design is a module of its own name, whose `buy_` function fills in a `Purchase`: `offers` within a resource's
`room`, against a `requirement` that `needs` sizes.
"""
