"""Our prices beside those that the real market published.

`comparison` matches `ours` with the published ones, and the `ledger` keeps whichever came first.
"""
