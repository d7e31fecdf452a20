"""What all capacity products share: their bids, their requirements and their two tables.

To add a product, name it in `schemas.capacity`, and have its feature return a `Bought` for it.
"""
