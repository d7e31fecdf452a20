"""What ancillary services and the day-ahead capacity products share.

- `bids` and `requirements` gather what events say of a product.
- `tables` publishes awards and prices, and `shortages` raises an alert where a requirement is not met.

To add a product, name it in `schemas.capacity`, and have its feature return a `Bought` for it.
"""
