"""Multi-stage generators. Start at `multi_stage`, the feature.

`plant` numbers the configurations and `ranges` gives their limits. `orders` are what a unit was told, `route` is the
way through them that obeys best, and `choices` are what that leaves open. `model` has the variables and rows.
"""
