"""Fast-start pricing: a second pricing run with commitment costs in the bid curves. Start at `fast_start`, the pass.

`starts` finds the units that qualify, `curves` adjusts their bids, and `run` solves one variant. `fleet` is no part of
a run: it serves the command of that name.
"""
