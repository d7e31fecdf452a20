"""The places at which a feature, such as storage or reserves, joins a run. It overrides those that it needs."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.book.book import Book
from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, Ints
from clearing.core.blocks import Blocks
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.hooks.cleared import Cleared
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from clearing.pricing.amortised import Amortised
from clearing.state.operating import OperatingState
from schemas.events import Event
from schemas.results import Block


class Feature(ABC):
    """One is made for each run to which it applies. Its methods are called in the order in which they stand here."""

    is_bought_again_in_real_time = False
    """Whether real time buys its day-ahead products again, as it does ancillary services."""

    shapes_later_runs = True
    """False if what it writes into the state is only reported, and so changes no later schedule."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation

    @staticmethod
    def observe(event: Event, book: Book, state: OperatingState) -> None:
        """Take note of a resource's definition or telemetry, between runs."""
        return

    @staticmethod
    @abstractmethod
    def applies(situation: Situation) -> bool:
        """It must be quick: a feature that a log does not use costs no time."""

    def limit(self, fleet: Fleet) -> Fleet:
        """Change resources' limits or orders. A sufficiency test calls this and `added_demand_mw` only."""
        return fleet

    def added_demand_mw(self, load_mw: Floats) -> Floats | float:
        """Demand beyond the load forecast, `[bus, interval]`."""
        return 0.0

    def extend(self, model: Model) -> None:
        """Add variables and rows. A pass may build a second model, and so call this again."""
        return

    def unpriced_columns(self) -> Ints:
        """Variables that set no price: every pricing run holds them where the scheduling run put them."""
        return np.zeros(0, dtype=np.int64)

    def assess(self, cleared: Cleared) -> Cleared:
        """The run after its pricing pass, with what the feature found out about it."""
        return cleared

    def amortised(self, cleared: Cleared) -> Sequence[Amortised]:
        """Commitments of its own whose costs fast-start pricing may put into prices."""
        return ()

    def reprice(self, cleared: Cleared) -> Cleared:
        """The same run with other prices. No run calls this by itself: a `Pass` that overrides it does."""
        return cleared

    def bought(self, cleared: Cleared) -> Sequence[Bought]:
        """The capacity products that it holds, for their tables and for settlement."""
        return ()

    def added_cost(self, cleared: Cleared) -> Floats | float:
        """Dollars as bid, `[resource, interval]`, beyond those of the energy bid."""
        return 0.0

    def award_columns(self, cleared: Cleared) -> Mapping[str, NDArray[Any]]:
        """Columns of the awards table, `[resource, interval]`."""
        return {}

    def blocks(self, blocks: Blocks, cleared: Cleared) -> Iterable[Block]:
        return ()

    def alerts(self, cleared: Cleared) -> Iterable[Alert]:
        return ()

    def carry(self, cleared: Cleared) -> None:
        """Write into the state what later runs need."""
        return
