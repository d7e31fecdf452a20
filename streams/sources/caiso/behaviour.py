"""The fitted half of the model of CAISO."""

from schemas.base import Strict


class Behaviour(Strict):
    """How the fleet bids."""
