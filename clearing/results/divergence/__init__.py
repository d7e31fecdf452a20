"""Price divergence: our prices beside those that the real market published.

- `ours` takes the prices to be compared from a cleared run.
- `ledger` keeps our price or the published one, whichever came first, until the other comes.
- `comparison` matches them, and raises an alert where they stay apart.
"""
