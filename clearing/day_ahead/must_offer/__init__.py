"""How much capacity the day ahead needs, and what an award binds real time to.

`needs` takes its figures from events or `estimates`. `awards` keeps what was bought, and `must_offer` holds real time
to it, with `offered`, `insertion` and `within_reach`.
"""
