"""Multi-stage generators (MSG), such as combined cycles. Start at `multi_stage`, the feature.

- `plant` numbers the configurations and lists the transitions between them.
- `ranges` gives each configuration's output limits.
- `orders` gathers what schedules, operators and earlier runs ask of a unit.
- `route` finds the sequence of configurations that obeys those orders best.
- `choices` has the configurations and transitions that are then left open to the run.
- `model` has the variables and rows.
"""
