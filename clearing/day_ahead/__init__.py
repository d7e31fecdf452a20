"""The day-ahead market: the integrated forward market (IFM), residual unit commitment (RUC), and capacity products.

- `bids` gathers demand bids and virtual bids, and `trades` clears them in the IFM.
- `ruc` commits physical supply up to the load forecast.
- `needs` sizes the capacity requirements, from events or from the `estimates` that past errors give.
- `sufficiency` is the day-ahead resource sufficiency evaluation (RSE).
- `designs` has the capacity products of each market design.
- `must_offer` holds real time to the capacity that was awarded.
"""
